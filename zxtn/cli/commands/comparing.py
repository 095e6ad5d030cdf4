"""The commands `compare` and `batch`."""

import argparse
import os
import re
from argparse import Namespace
from typing import Any

from zxtn.cli.commands.shared import (
    BAD_INPUT,
    DIFFERENT,
    DONE,
    FILE_HELP,
    UNDECIDED,
    FileName,
    NewCommand,
    add_budget,
    add_params,
    add_query,
    context_of,
    params_of,
    source_of,
)
from zxtn.cli.reports import explanation, print_json
from zxtn.formats.text import read_text
from zxtn.network.context import Context
from zxtn.network.workers import Workers
from zxtn.queries.compare import compare_sources
from zxtn.queries.question import ALL, DEFAULT_TOLERANCE, METRICS, Asked, Question, numbers_in
from zxtn.runtime.budget import Budget
from zxtn.runtime.errors import InputError

_STATUSES = {"equivalent": DONE, "different": DIFFERENT, "undecided": UNDECIDED}


def _question(options: Namespace) -> Question:
    asked = {name: getattr(options, name) for name in Asked.__annotations__}
    asked["via"] = [source_of(word) for word in options.via]
    return Question.of(options.tolerance, **asked)


def compare(options: Namespace) -> int:
    question, params = _question(options), params_of(options)
    with context_of(options) as context:
        result = compare_sources(source_of(options.a), source_of(options.b), question, params, context)
    if options.json:
        print_json(result.to_dict())
    else:
        print(f"{result}\n{explanation(result.steps)}" if options.explain else result)
    return _STATUSES[result.verdict]


def batch(options: Namespace) -> int:
    """The status is that of the worst pair: bad input, then different, then undecided."""
    question, params = _question(options), params_of(options)
    path = None if options.pairs == "-" else options.pairs
    folder, statuses = os.path.dirname(path or ""), set()
    for number, line in enumerate(read_text(path).split("\n"), 1):
        words = [
            word.strip().strip('"')
            for word in (line.strip().split("\t") if "\t" in line.strip() else re.findall(r'"[^"]*"|\S+', line))
        ]
        if not words or words[0].startswith("#"):
            continue
        names = {"a": words[0], "b": words[1] if len(words) > 1 else None}
        outcome: Any = InputError(f"{options.pairs}:{number}: expected two paths, found {len(words)}")
        if len(words) == 2:
            context = Context(Budget(options.timeout, options.memory), Workers())
            try:
                a, b = (FileName(os.path.join(folder, word)) for word in words)
                outcome = compare_sources(a, b, question, params, context)
            except InputError as error:
                outcome = error
        is_error = isinstance(outcome, InputError)
        print_json(
            names | ({"verdict": None, "error": str(outcome)} if is_error else outcome.to_dict() | {"error": None})
        )
        statuses.add(BAD_INPUT if is_error else _STATUSES[outcome.verdict])
    if not statuses:
        raise InputError(f"{options.pairs}: lists no pairs")
    return min(statuses, key=(BAD_INPUT, DIFFERENT, UNDECIDED, DONE).index)


def _numbers(text: str) -> list[int]:
    try:
        return numbers_in(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _qubits(text: str) -> list[int] | str:
    return ALL if text.strip() == ALL else _numbers(text)


def _add_question(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what is asked").add_argument
    help_text = "the largest distance that counts as equivalent (default: %(default)g)"
    add("--tolerance", type=float, default=DEFAULT_TOLERANCE, metavar="D", help=help_text)
    add("--metric", choices=METRICS, default=METRICS[0], help="how to measure it (default: %(default)s)")
    help_text = "layout: find B's missing layouts; outcomes: only the classical bits count; or layout,outcomes"
    add("--up-to", action="append", default=[], metavar="WHAT", help=help_text)
    add("--via", action="append", default=[], metavar="FILE", help="a circuit from between A and B; may be repeated")
    summary = "Lists such as 2,0,4-9. A layout gives each logical qubit's wire."
    add = parser.add_argument_group("qubits", summary).add_argument
    for name, suffix in (("B", ""), ("A", "-a")):
        for side, verb in (("input", "start"), ("output", "end")):
            add(f"--{side}-layout{suffix}", type=_numbers, metavar="LIST", help=f"where qubits {verb} in {name}")
    add("--ancillas", type=_qubits, default=[], metavar="LIST", help="logical qubits that start in 0, or all")
    add("--garbage", type=_qubits, default=[], metavar="LIST", help="logical outputs that do not count, or all")


def add_commands(command: NewCommand) -> None:
    parser = command(compare, "score two circuits by their distance, with bounds")
    parser.add_argument("a", metavar="A", help=FILE_HELP)
    parser.add_argument("b", metavar="B", help="the circuit to check against A")
    add_query(parser)
    _add_question(parser)

    parser = command(batch, "compare many pairs, printing one JSON line for each")
    help_text = "a file, or -, with two paths a line: split by a tab, or else by spaces"
    parser.add_argument("pairs", metavar="LIST", help=help_text)
    add_budget(parser)
    add_params(parser)
    _add_question(parser)
