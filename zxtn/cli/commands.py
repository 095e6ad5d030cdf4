"""What each subcommand does. Each returns the exit status."""

import contextlib
import re
import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from zxtn import api
from zxtn.circuit.circuit import Circuit
from zxtn.cli.reports import amplitude_data, amplitude_text, explanation, print_json
from zxtn.cli.terminal import ProgressBar, say
from zxtn.diagram.diagram import Diagram
from zxtn.formats.load import load_all
from zxtn.formats.qasm.expressions import value_of
from zxtn.formats.text import read_text
from zxtn.network.workers import Workers
from zxtn.queries.compare import Roles, check_tolerance, compare_sources
from zxtn.queries.context import Context
from zxtn.queries.result import step_data
from zxtn.runtime.budget import Budget, format_size
from zxtn.runtime.errors import InputError, OutOfBudgetError, import_extra
from zxtn.runtime.journal import Journal

if TYPE_CHECKING:
    from zxtn.queries.amplitude import Amplitudes

DONE, DIFFERENT, BAD_INPUT, UNDECIDED = 0, 1, 2, 3
_STATUSES = {"equivalent": DONE, "different": DIFFERENT, "undecided": UNDECIDED}
_CONNECT_SECONDS = 10


def _source(word: str) -> Path | str:
    """A word on the command line is never the text of a circuit."""
    return word if word == "-" else Path(word)


def _params(options: Namespace) -> dict[str, float]:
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
def _context(options: Namespace) -> Iterator[Context]:
    with contextlib.ExitStack() as stack:
        client = None
        if options.scheduler is not None:
            distributed = import_extra("distributed", "dask")
            try:
                client = stack.enter_context(distributed.Client(options.scheduler, timeout=_CONNECT_SECONDS))
            except (OSError, ValueError) as error:
                raise InputError(f"cannot reach the Dask scheduler at {options.scheduler}: {error}") from None
        bar = stack.enter_context(contextlib.closing(ProgressBar()))
        yield Context(Budget(options.timeout, options.memory), Workers(client, bar), Journal(options.explain))


def compare(options: Namespace) -> int:
    layouts = options.input_layout_a, options.output_layout_a, options.input_layout, options.output_layout
    roles = Roles(*layouts, dict.fromkeys(options.ancillas, 0), frozenset(options.garbage))
    with _context(options) as context:
        result = compare_sources(
            _source(options.a), _source(options.b), options.tolerance, _params(options), roles, context
        )
    if options.json:
        print_json(result.to_dict())
    else:
        print(f"{result}\n{explanation(result.steps)}" if options.explain else result)
    return _STATUSES[result.verdict]


def batch(options: Namespace) -> int:
    """The status is that of the worst pair: bad input, then different, then undecided."""
    check_tolerance(options.tolerance)
    path = None if options.pairs == "-" else Path(options.pairs)
    folder, statuses = path.parent if path else Path(), set()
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
            (outcome,) = api.compare_many(
                [(folder / words[0], folder / words[1])], options.tolerance, options.timeout, memory=options.memory
            )
        is_error = isinstance(outcome, InputError)
        print_json(
            names | ({"verdict": None, "error": str(outcome)} if is_error else outcome.to_dict() | {"error": None})
        )
        statuses.add(BAD_INPUT if is_error else _STATUSES[outcome.verdict])
    if not statuses:
        raise InputError(f"{options.pairs}: lists no pairs")
    return min(statuses, key=(BAD_INPUT, DIFFERENT, UNDECIDED, DONE).index)


def _load(options: Namespace, context: Context) -> Circuit | Diagram:
    return load_all([_source(options.circuit)], _params(options), context.budget)[0]


def _amplitudes(options: Namespace, context: Context, checkpoint: str | None) -> "Amplitudes":
    from zxtn.queries.amplitude import Amplitudes

    source = _load(options, context)
    outputs = options.outputs or ["0" * (source.num_qubits if isinstance(source, Circuit) else len(source.outputs))]
    return Amplitudes(
        source, outputs, options.input, options.exact, context, None if checkpoint is None else Path(checkpoint)
    )


def _report(options: Namespace, context: Context, data: dict[str, Any], text: str | OutOfBudgetError) -> int:
    """Print an answer, or why there is none."""
    steps = context.journal.entries
    if isinstance(text, OutOfBudgetError):
        data |= {"predicted_seconds": text.predicted_seconds, "predicted_bytes": text.predicted_bytes}
        saved = (
            "; run it again to go on from the checkpoint"
            if getattr(options, "checkpoint", None) and Path(options.checkpoint).exists()
            else ""
        )
        say(f"out of budget: {text}{saved}")
    if options.json:
        rest = {"predicted_seconds": None, "predicted_bytes": None, "seconds": context.budget.elapsed}
        print_json(
            data
            | {key: value for key, value in rest.items() if key not in data}
            | {"steps": list(map(step_data, steps))}
        )
    elif lines := [text] * isinstance(text, str) + [explanation(steps)] * options.explain:
        print(*lines, sep="\n")
    return UNDECIDED if isinstance(text, OutOfBudgetError) else DONE


def amplitude(options: Namespace) -> int:
    sys.set_int_max_str_digits(0)
    scalars: list[Any] = [None] * len(options.outputs)
    method, text = None, None
    with _context(options) as context:
        try:
            query = _amplitudes(options, context, options.checkpoint)
            method = query.forecast().method
            scalars = query.run()
        except OutOfBudgetError as error:
            text = error
    results = [
        {"output": bits} | amplitude_data(s, options.exact) for bits, s in zip(options.outputs, scalars, strict=True)
    ]
    data = (results[0] if len(results) == 1 else {"results": results}) | {"method": method}
    if text is not None:
        return _report(options, context, data, text)
    headings = [f"output       {bits}\n" * (len(results) > 1) for bits in options.outputs]
    texts = [heading + amplitude_text(s, options.exact) for heading, s in zip(headings, scalars, strict=True)]
    return _report(
        options, context, data, "\n".join([*texts, f"method       {method}, {context.budget.elapsed:.3g} s"])
    )


def plan(options: Namespace) -> int:
    with _context(options) as context:
        try:
            method, seconds, size, slices = _amplitudes(options, context, None).forecast()
        except OutOfBudgetError as error:
            return _report(options, context, {"method": None, "slices": None}, error)
    data = {"method": method, "slices": slices, "predicted_seconds": seconds, "predicted_bytes": size}
    text = f"method  {method}\ntime    about {seconds:.3g} s\nmemory  {format_size(size)}\nslices  {slices}"
    return _report(options, context, data, text)


def probability(options: Namespace) -> int:
    from zxtn.queries import semantics

    with _context(options) as context:
        try:
            chance = semantics.probability(_load(options, context), options.outcome, options.input, context)
        except OutOfBudgetError as error:
            return _report(options, context, {"probability": None}, error)
    return _report(options, context, {"probability": chance}, f"probability  {chance:.12g}")


def _write(text: str, output: str | None) -> int:
    try:
        if output in (None, "-"):
            sys.stdout.write(text)
        else:
            Path(str(output)).write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{output}: cannot be written: {error.strerror}") from None
    return DONE


def draw(options: Namespace) -> int:
    if options.output and Path(options.output).suffix.lower() not in ("", ".svg"):
        raise InputError(f"{options.output}: pictures are SVG, so the name should end in .svg")
    other = options.other and _source(options.other)
    return _write(api.draw(_source(options.file), other, params=_params(options)), options.output)


def convert(options: Namespace) -> int:
    is_json = Path(options.output or "").suffix.lower() in (".json", ".zxg", ".qgraph")
    text = api.dumps(_source(options.file), options.to or ("json" if is_json else "qasm3"), params=_params(options))
    return _write(text, options.output)


def warm_up(options: Namespace) -> int:
    from zxtn.queries import warm_up

    warm_up.warm_up()
    return DONE
