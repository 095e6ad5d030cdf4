"""What the commands share: exit statuses, sources, parameters and the budget."""

import argparse
import contextlib
from argparse import Namespace
from collections.abc import Callable, Iterator

from zxtn.cli import terminal
from zxtn.formats.qasm.expressions import value_of
from zxtn.network.context import Context
from zxtn.network.workers import Workers
from zxtn.runtime.budget import DEFAULT_TIMEOUT, Budget
from zxtn.runtime.errors import InputError, import_extra
from zxtn.runtime.journal import Journal

DONE, DIFFERENT, BAD_INPUT, UNDECIDED = terminal.DONE, terminal.DIFFERENT, terminal.BAD_INPUT, terminal.UNDECIDED
_CONNECT_SECONDS = 10


class FileName:
    """A path that cannot be taken for the text of a circuit. `pathlib` is slow to import."""

    def __init__(self, path: str):
        self._path = path

    def __fspath__(self) -> str:
        return self._path


def source_of(word: str) -> FileName | str:
    return word if word == "-" else FileName(word)


def params_of(options: Namespace) -> dict[str, float]:
    params = {}
    for binding in options.param:
        name, equals, text = map(str.strip, binding.partition("="))
        if not equals or not name or name in params:
            raise InputError(f"--param takes NAME=VALUE, once for each name, not {binding!r}")
        try:
            params[name] = value_of(text, "", {})
        except InputError as error:
            raise InputError(f"--param {binding}: {str(error).removeprefix(':1: ')}") from None
    return params


@contextlib.contextmanager
def context_of(options: Namespace) -> Iterator[Context]:
    with contextlib.ExitStack() as stack:
        client = None
        if options.scheduler is not None:
            distributed = import_extra("distributed", "dask")
            try:
                client = stack.enter_context(distributed.Client(options.scheduler, timeout=_CONNECT_SECONDS))
            except (OSError, ValueError) as error:
                raise InputError(f"cannot reach the Dask scheduler at {options.scheduler}: {error}") from None
        bar = stack.enter_context(contextlib.closing(terminal.ProgressBar()))
        yield Context(Budget(options.timeout, options.memory), Workers(client, bar), Journal(options.explain))


FILE_HELP = "OpenQASM 2 or 3, .qc, .real or PyZX JSON; - reads standard input"

NewCommand = Callable[[Callable[[Namespace], int], str], argparse.ArgumentParser]
"""Declares the subcommand that a function runs, named after it, with a summary."""


def add_params(parser: argparse.ArgumentParser) -> None:
    help_text = "bind a parameter, as in theta=pi/4; may be repeated"
    parser.add_argument("--param", action="append", default=[], metavar="NAME=VALUE", help=help_text)


def add_budget(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--timeout", type=float, default=DEFAULT_TIMEOUT, metavar="S", help="seconds, or inf (default: %(default)g)")
    add("--memory", metavar="SIZE", help="working memory, such as 8G (default: half of what this process may take)")


def add_query(parser: argparse.ArgumentParser) -> None:
    add_budget(parser)
    add_params(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run slices on this Dask scheduler's workers")
    parser.add_argument("--explain", action="store_true", help="show each stage and the plans considered")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
