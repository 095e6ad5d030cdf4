"""One comparison, from its sources to its result."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from zxtn.circuit.circuit import Circuit
from zxtn.circuit.layout import wires_of
from zxtn.formats.load import Params, Source, load_all
from zxtn.miter.evidence import Goal, intersection
from zxtn.miter.places import MOST_DIFFERENCES, Difference, Witness
from zxtn.miter.score import Score
from zxtn.network.context import Context
from zxtn.queries.cautions import RARE_INPUTS, cautions, stall
from zxtn.queries.comparison import Comparison, with_found_layouts
from zxtn.queries.question import LAYOUT, WORST_CASE, Question
from zxtn.queries.result import Advice, Result, result_of
from zxtn.runtime.budget import Budget
from zxtn.runtime.errors import InputError, OutOfBudgetError

if TYPE_CHECKING:
    from zxtn.diagram.diagram import Diagram

_LOCATING_SECONDS = 0.5
"""Time that finding the differences may take past the deadline."""
_WITNESS_SECONDS, _WITNESS_SHARE, _SHORT_MITER = 0.1, 0.1, 300
"""A witness gets a share of the time so far, and for a short miter some more."""


def compare_sources(a: Source, b: Source, question: Question, params: Params, context: Context) -> Result:
    try:
        first, second, *between = load_all([a, b, *question.via], params, context.budget, keep_free=True, packed=True)
    except OutOfBudgetError:
        return _nothing(question, context, "reading")
    return compare(first, second, question, context, between)


def compare(
    a: Circuit | Diagram,
    b: Circuit | Diagram,
    question: Question,
    context: Context,
    between: Sequence[Circuit | Diagram] = (),
) -> Result:
    """`between` holds the circuits of `question.via`."""
    circuits = [source for source in (a, *between, b) if isinstance(source, Circuit)]
    if len(circuits) < 2 + len(between):
        result = _compare_diagrams(a, b, question, context)
    else:
        try:
            result = _compare_circuits(circuits[0], circuits[-1], circuits[1:-1], question, context)
        except OutOfBudgetError:
            result = _nothing(question, context, "lining the circuits up")
    read = dict.fromkeys(warning for circuit in circuits for warning in circuit.warnings)
    return replace(result, warnings=(*read, *result.warnings))


def _nothing(question: Question, context: Context, doing: str) -> Result:
    warnings = (f"the time ran out while {doing}",)
    goal = Goal(question.tolerance, worst_case=question.metric == WORST_CASE)
    return result_of(Score(), goal, context.budget.elapsed, warnings=warnings, metric=question.metric)


def _compare_diagrams(a: Circuit | Diagram, b: Circuit | Diagram, question: Question, context: Context) -> Result:
    from zxtn.queries.diagrams import diagram_score

    if question.is_about_circuits:
        raise InputError("layouts, ancillas, garbage, up-to, via and the worst case apply to circuits, not to diagrams")
    goal = Goal(question.tolerance)
    score, next_cost = diagram_score(a, b, goal, context)
    return result_of(
        score, goal, context.budget.elapsed, metric=question.metric, **_trail(score, goal, next_cost, context)
    )


def _trail(score: Score, goal: Goal, next_cost: tuple[float, float] | None, context: Context) -> dict[str, Any]:
    seconds, size = (None, None) if next_cost is None or goal.is_met(score) else next_cost
    return {"predicted_seconds": seconds, "predicted_bytes": size, "steps": tuple(context.journal.entries)}


def _compare_circuits(a: Circuit, b: Circuit, between: list[Circuit], question: Question, context: Context) -> Result:
    if any(circuit.parameters for circuit in (a, *between, b)):
        from zxtn.queries.symbolic import compare_symbolic

        return compare_symbolic(a, b, question, context, lambda a, b, *how: _compare_circuits(a, b, [], *how))
    a, b = question.laid_out(a, b)
    comparison, remarks = _prepared(a, b, between, question, context)
    advice = _settle(a, b, comparison, context)
    witness = _witness(comparison, context)
    score, is_equivalent = comparison.score, comparison.verdict == "equivalent"
    warnings = [*cautions(comparison), *remarks]
    if comparison.verdict == "undecided" and not advice:
        warnings += stall(comparison)
    fields = _trail(score, comparison.goal, comparison.search.next_cost, context)
    if not is_equivalent or score.worst_low > question.tolerance:
        fields["differences"] = _differences(comparison, context, is_explained=bool(advice))
    if LAYOUT in question.up_to:
        inputs, outputs = wires_of(comparison.b, comparison.outputs.pairing.width)
        fields["input_layout"], fields["output_layout"] = tuple(inputs[: a.num_qubits]), tuple(outputs[: a.num_qubits])
    return result_of(
        score,
        comparison.goal,
        context.budget.elapsed,
        metric=WORST_CASE if comparison.goal.worst_case else comparison.metric,
        worst_case_bounds=(float(score.worst_low), float(min(score.worst_high, 1 if comparison.is_channel else 2))),
        warnings=tuple(warnings),
        would_agree=advice,
        witness=witness,
        **fields,
    )


def _prepared(
    a: Circuit, b: Circuit, between: list[Circuit], question: Question, context: Context
) -> tuple[Comparison, list[str]]:
    """The comparison, which already knows what the intermediate circuits show, and remarks on those."""
    if not between:
        b = with_found_layouts(a, b, question, context.budget)
        return Comparison(*question.with_roles(a, b), question, context), []
    from zxtn.queries.via import laid_out_in_turn, score_via

    *between, last = laid_out_in_turn(a, [*between, b], question, context.budget)
    comparison = Comparison(*question.with_roles(a, last), question, context)
    score, remarks = score_via(comparison, between, context)
    comparison.search.inquiry.score = intersection(comparison.score, score)
    if comparison.verdict != "equivalent" and last is not b:  # a faulty step may have misled the search for layouts
        direct, _ = _prepared(a, b, [], question, context)
        direct.run_quickly()
        if direct.score.high < comparison.score.high:
            return direct, remarks
    return comparison, remarks


def _settle(a: Circuit, b: Circuit, comparison: Comparison, context: Context) -> tuple[Advice, ...]:
    """Run the search. A pair asked about in the wrong way would use up the budget, so advice is sought early."""
    search, advice = comparison.search, tuple[Advice, ...]()
    comparison.run_quickly()
    if comparison.verdict != "equivalent":
        from zxtn.queries.advice import would_agree

        advice = would_agree(a, b, comparison, context)
        if comparison.goal.worst_case and comparison.verdict == "undecided":
            _witness(comparison, context)
        if not advice or comparison.verdict == "undecided":
            search.run()
    search.note_unused_offers()
    return () if comparison.verdict == "equivalent" else advice


def _witness(comparison: Comparison, context: Context) -> Witness | None:
    """An input that shows a difference, sought for longer where an average may hide one."""
    score, tolerance = comparison.score, comparison.goal.tolerance
    if (
        comparison.verdict == "equivalent"
        and score.worst_high <= RARE_INPUTS * tolerance
        and score.worst_low <= tolerance
    ):
        return None
    from zxtn.queries.diagnosis import witness_for

    is_short = len(comparison.search.inquiry.miter.gates) <= _SHORT_MITER
    seconds = _WITNESS_SECONDS * is_short + min(2 * _WITNESS_SHARE * context.budget.elapsed, _LOCATING_SECONDS)
    if comparison.verdict != "different":
        seconds += _WITNESS_SECONDS + _WITNESS_SHARE * min(max(context.budget.remaining, 0), 60)
    with contextlib.suppress(OutOfBudgetError):
        return witness_for(comparison, Budget(seconds))
    return None


def _differences(comparison: Comparison, context: Context, is_explained: bool) -> tuple[Difference, ...]:
    if comparison.miswired:
        return tuple(comparison.miswired[:MOST_DIFFERENCES])
    from zxtn.queries.diagnosis import locate

    seconds = _LOCATING_SECONDS + (0 if is_explained else min(max(context.budget.remaining, 0), 1e9))
    with contextlib.suppress(OutOfBudgetError):
        return tuple(locate(comparison, Budget(seconds)))
    return ()
