"""Finds the flags under which two circuits would agree, where a compiler is entitled to the difference."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, groupby
from typing import NamedTuple

import numpy as np

from zxtn.circuit.circuit import NOT_GATES, RESET, Circuit
from zxtn.circuit.layout import wires_of
from zxtn.circuit.lowering import lower
from zxtn.circuit.packing import loose_operations
from zxtn.miter.alignment.threads import threads_of
from zxtn.miter.miter import without_triples
from zxtn.network.context import Context
from zxtn.queries.comparison import Comparison, with_found_layouts
from zxtn.queries.question import FIDELITY, FREEDOMS, HILBERT_SCHMIDT, LAYOUT, OUTCOMES, Question
from zxtn.queries.result import Advice, listed, spans
from zxtn.runtime.arrays import Ints
from zxtn.runtime.budget import Budget
from zxtn.runtime.errors import InputError, OutOfBudgetError
from zxtn.runtime.journal import SILENT

_BUDGET_SHARE, _LONGEST_SECONDS = 0.2, 20.0
_NEAR, _SMALL_MITER = 0.3, 200
"""Under a wrong layout, only a small circuit can be this near to another."""
_NOISE = 1e-6
_BORROWING_QUBITS = 4
"""A compiler may borrow an idle qubit to decompose a gate on so many."""


class _Assumption(NamedTuple):
    reason: str
    freedom: str = ""
    ancillas: frozenset[int] = frozenset()
    metric: str = ""


def would_agree(a: Circuit, b: Circuit, asked: Comparison, context: Context) -> tuple[Advice, ...]:
    """Proved advice, the weakest assumption first. The circuits have only the layouts that the user gave them."""
    budget = context.budget.limited_to(min(_BUDGET_SHARE * context.budget.remaining, _LONGEST_SECONDS))
    context = context._replace(budget=budget, journal=SILENT)
    proved: list[tuple[set[_Assumption], Advice]] = []
    with contextlib.suppress(OutOfBudgetError):
        assumptions = list(_assumptions(a, b, asked, budget))
        for chosen in (each for size in (1, 2, 3, 4) for each in combinations(assumptions, size)):
            if not any(weaker <= set(chosen) for weaker, _ in proved):
                budget.check()
                question = _question_under(chosen, asked.question)
                if _is_proved(a, b, question, asked, context):
                    reason = ", and ".join(assumption.reason for assumption in chosen)
                    proved.append((set(chosen), Advice(_flags(question, asked.question), reason)))
    return tuple(advice for _, advice in proved)


def _assumptions(a: Circuit, b: Circuit, asked: Comparison, budget: Budget) -> Iterator[_Assumption]:
    question, pairing = asked.question, asked.outputs.pairing
    if asked.is_channel and asked.metric == question.metric == HILBERT_SCHMIDT and asked.verdict == "undecided":
        yield _Assumption("the Hilbert-Schmidt score of wide channels magnifies rounding", metric=FIDELITY)
    is_near = asked.score.high < _NEAR and len(asked.search.inquiry.miter.gates) > _SMALL_MITER
    if LAYOUT not in question.up_to and None in (b.input_layout, b.output_layout) and pairing.width > 1 and not is_near:
        yield _Assumption("B has its qubits on other wires", LAYOUT)
    if OUTCOMES not in question.up_to and asked.outputs.both_measure:
        yield _Assumption("B differs only in what its measurements cannot see, such as phases before them", OUTCOMES)
    if question.ancillas is None or any(question.ancillas.values()):  # the flag cannot say that one starts in 1
        return
    data = set(range(min(a.num_qubits, b.num_qubits))) - pairing.ancillas.keys()
    if reset := (_opening_resets(a) ^ _opening_resets(b)) & data:
        reason = f"only one circuit opens by resetting {listed('qubit', sorted(reset))}"
        yield _Assumption(reason, ancillas=frozenset(reset))
    if (idle := _borrowable(a) & data) and idle != data:
        if b.input_layout is None and a.num_qubits != b.num_qubits:
            b = with_found_layouts(a, b, replace(question, up_to=frozenset([LAYOUT])), budget)
        uses_a, uses_b = _entangling_uses(a, budget), _entangling_uses(b, budget)
        if borrowed := {qubit for qubit in idle if uses_b[qubit] > uses_a[qubit]}:
            reason = f"B borrows {listed('idle qubit', sorted(borrowed))} as 0"
            yield _Assumption(reason, ancillas=frozenset(borrowed))


def _logical(circuit: Circuit, wires: set[int]) -> set[int]:
    return {qubit for qubit, wire in enumerate(wires_of(circuit)[0]) if wire in wires}


def _entangling_uses(circuit: Circuit, budget: Budget) -> Ints:
    """For each logical qubit, the gates that join it to others, once routing is undone. Borrowing adds to them."""
    gates = [op._replace(conditions=()) for op in circuit.operations if op.name not in NOT_GATES]
    primitives, _ = without_triples(lower(Circuit(circuit.num_qubits, gates)).gates)
    blocks = threads_of(primitives, circuit.num_qubits, _NOISE, budget).gates
    wires = blocks.wires[np.repeat(blocks.arities > 1, blocks.arities)]
    return np.bincount(wires, minlength=circuit.num_qubits)[wires_of(circuit)[0]]


def _opening_resets(circuit: Circuit) -> set[int]:
    if all(operation.name != RESET for _, operation in loose_operations(circuit.operations)):
        return set()
    seen: set[int] = set()
    reset = set()
    for operation in circuit.operations:
        if operation.name == RESET and not operation.conditions and operation.qubits[0] not in seen:
            reset.add(operation.qubits[0])
        seen.update(operation.qubits)
        if len(seen) == circuit.num_qubits:
            break
    return _logical(circuit, reset)


def _borrowable(circuit: Circuit) -> set[int]:
    """The qubits that are still idle after the first gate that a compiler might borrow one for."""
    seen: set[int] = set()
    for _, pairs in groupby(zip(circuit.lines, circuit.operations, strict=True), key=lambda pair: pair[0]):
        gates = [operation.qubits for _, operation in pairs if operation.clbit is None]
        linked = {wire for qubits in gates if len(qubits) > 1 for wire in qubits}
        seen.update(*gates)
        if len(linked) >= _BORROWING_QUBITS or len(seen) == circuit.num_qubits:
            return _logical(circuit, set(range(circuit.num_qubits)) - seen)
    return set()


def _question_under(chosen: tuple[_Assumption, ...], question: Question) -> Question:
    for _, freedom, ancillas, metric in chosen:
        question = replace(question, up_to=question.up_to | {freedom} - {""}, metric=metric or question.metric)
        if ancillas:
            question = replace(question, ancillas=dict.fromkeys(ancillas, 0) | dict(question.ancillas or {}))
    return question


def _is_proved(a: Circuit, b: Circuit, question: Question, asked: Comparison, context: Context) -> bool:
    try:
        found = with_found_layouts(a, b, question, context.budget)
        if not b.ancillas:  # a qubit that B lacks is excused only if A leaves it alone, whatever it holds
            found = replace(found, ancillas={})
        first, second = question.with_roles(a, found)
        pairing = asked.outputs.pairing
        is_as_asked = wires_of(second, pairing.width) == (pairing.inputs[1], pairing.outputs[1])
        if is_as_asked and question == replace(asked.question, up_to=asked.question.up_to | {LAYOUT}):
            return False
        trial = Comparison(first, second, question, context, verdict_only=True)
    except InputError:
        return False
    trial.run_quickly()
    return trial.verdict == "equivalent" and not trial.score.doubt


def _flags(question: Question, asked: Question) -> tuple[str, ...]:
    flags: list[str] = []
    if question.up_to != asked.up_to:
        flags += ["--up-to", ",".join(freedom for freedom in FREEDOMS if freedom in question.up_to)]
    if question.ancillas != asked.ancillas:
        flags += ["--ancillas", ",".join(spans(sorted(question.ancillas or ())))]
    if question.metric != asked.metric:
        flags += ["--metric", question.metric]
    return tuple(flags)
