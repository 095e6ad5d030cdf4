"""The commands `amplitude`, `plan` and `probability`."""

import argparse
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from zxtn.circuit.circuit import Circuit
from zxtn.cli.commands.shared import (
    DONE,
    FILE_HELP,
    UNDECIDED,
    NewCommand,
    add_query,
    context_of,
    params_of,
    source_of,
)
from zxtn.cli.reports import amplitude_data, amplitude_text, explanation, print_json, probability_data, probability_text
from zxtn.cli.terminal import say
from zxtn.diagram.diagram import Diagram
from zxtn.formats.load import load_all
from zxtn.network.context import Context
from zxtn.queries.result import step_data
from zxtn.runtime.budget import format_size
from zxtn.runtime.errors import OutOfBudgetError

if TYPE_CHECKING:
    from zxtn.queries.amplitude import Amplitudes


def _load(options: Namespace, context: Context) -> Circuit | Diagram:
    return load_all([source_of(options.circuit)], params_of(options), context.budget, packed=True)[0]


def _amplitudes(
    options: Namespace, context: Context, checkpoint: str | None, only_planned: bool = False
) -> "Amplitudes":
    from zxtn.queries.amplitude import Amplitudes

    source = _load(options, context)
    outputs = options.outputs or ["0" * (source.num_qubits if isinstance(source, Circuit) else len(source.outputs))]
    return Amplitudes(
        source,
        outputs,
        options.input,
        options.exact,
        context,
        None if checkpoint is None else Path(checkpoint),
        only_planned,
        options.tight,
    )


def _report(
    options: Namespace,
    context: Context,
    data: dict[str, Any],
    text: str | OutOfBudgetError,
    warnings: Sequence[str] = (),
) -> int:
    """Print an answer, or why there is none."""
    steps = context.journal.entries
    if isinstance(text, OutOfBudgetError):
        data |= {"predicted_seconds": text.predicted_seconds, "predicted_bytes": text.predicted_bytes}
        saved = (
            "; run it again to go on from the checkpoint"
            if getattr(options, "checkpoint", None) and os.path.exists(options.checkpoint)
            else ""
        )
        say(f"out of budget: {text}{saved}")
    if options.json:
        rest = {"predicted_seconds": None, "predicted_bytes": None, "seconds": context.budget.elapsed}
        print_json(
            data
            | {key: value for key, value in rest.items() if key not in data}
            | {"warnings": list(warnings), "steps": list(map(step_data, steps))}
        )
    elif (
        lines := [text] * isinstance(text, str)
        + [f"warning      {warning}" for warning in warnings]
        + [explanation(steps)] * options.explain
    ):
        print(*lines, sep="\n")
    return UNDECIDED if isinstance(text, OutOfBudgetError) else DONE


def amplitude(options: Namespace) -> int:
    sys.set_int_max_str_digits(0)
    answers: list[Any] = [None] * len(options.outputs)
    method, text = None, None
    with context_of(options) as context:
        try:
            query = _amplitudes(options, context, options.checkpoint)
            method = query.forecast().method
            answers = query.run()
        except OutOfBudgetError as error:
            text = error
    results = [
        {"output": bits} | amplitude_data(s, options.exact) for bits, s in zip(options.outputs, answers, strict=True)
    ]
    data = (results[0] if len(results) == 1 else {"results": results}) | {"method": method}
    if text is not None:
        return _report(options, context, data, text)
    headings = [f"output       {bits}\n" * (len(results) > 1) for bits in options.outputs]
    texts = [heading + amplitude_text(s, options.exact) for heading, s in zip(headings, answers, strict=True)]
    return _report(
        options,
        context,
        data,
        "\n".join([*texts, f"method       {method}, {context.budget.elapsed:.3g} s"]),
        answers[0].warnings,
    )


def plan(options: Namespace) -> int:
    with context_of(options) as context:
        try:
            query = _amplitudes(options, context, None, only_planned=True)
            method, seconds, size, slices = query.forecast()
        except OutOfBudgetError as error:
            return _report(options, context, {"method": None, "slices": None}, error)
    data = {"method": method, "slices": slices, "predicted_seconds": seconds, "predicted_bytes": size}
    text = f"method  {method}\ntime    about {seconds:.3g} s\nmemory  {format_size(size)}\nslices  {slices}"
    return _report(options, context, data, text, query.warnings)


def probability(options: Namespace) -> int:
    from zxtn.queries import semantics

    with context_of(options) as context:
        try:
            chance = semantics.probability(_load(options, context), options.outcome, options.input, context)
        except OutOfBudgetError as error:
            return _report(options, context, probability_data(None), error)
    return _report(options, context, probability_data(chance), probability_text(chance), chance.warnings)


_BITS = "character i is qubit i (Qiskit prints the reverse)"


def _add_circuit(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("circuit", metavar="CIRCUIT", help=FILE_HELP)
    parser.add_argument("--input", metavar="BITS", help="the input's bits (default: zeros)")


def add_commands(command: NewCommand) -> None:
    amplitude_parser = command(amplitude, "compute <output|U|input>")
    plan_parser = command(plan, "predict the time, memory and slices of an amplitude without computing it")
    for each, count in ((amplitude_parser, "+"), (plan_parser, "*")):
        _add_circuit(each)
        each.add_argument("outputs", nargs=count, metavar="OUTPUT_BITS", help=f"{_BITS}; several share their work")
        each.add_argument(
            "--exact", action="store_true", help="for Clifford+T: (a + bω + cω² + dω³) / √2^k in integers"
        )
        each.add_argument("--tight", action="store_true", help="narrow the error bound, in up to 2.3 times as long")
        add_query(each)
    amplitude_parser.add_argument("--checkpoint", metavar="FILE", help="save progress here, and resume from it")

    probability_parser = command(probability, "compute the chance of an outcome, with some qubits summed over")
    _add_circuit(probability_parser)
    probability_parser.add_argument("outcome", metavar="BITS", help=f"0, 1 or ? for each qubit; {_BITS}")
    add_query(probability_parser)
