"""The costly engines of a comparison, tried on the residues that rewriting could not settle."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from zxtn.circuit.gate_array import BLOCK, GateArray
from zxtn.circuit.ledger import Ledger
from zxtn.circuit.miter import Miter
from zxtn.circuit.phase import EIGHTH, MASK
from zxtn.circuit.synthesis import synthesise
from zxtn.diagram.from_gates import miter_diagram
from zxtn.diagram.scalar import Scalar
from zxtn.network.execution import execute
from zxtn.network.scoring import probes
from zxtn.network.scoring.chain import chain_attempt
from zxtn.network.scoring.components import Split, split
from zxtn.network.scoring.phase_sum import score_phase_sum
from zxtn.network.scoring.score import Attempt, Score, product, score_of_value
from zxtn.queries.evidence import Goal, intersection
from zxtn.queries.miter_search import MiterSearch
from zxtn.queries.planner import Precision, fully_reduced, plan_graph, precisions, request_for
from zxtn.queries.residues import COARSE_LIMITS, FINE_LIMITS, Residue
from zxtn.rewrite.blocks import cancel_blocks, sweep
from zxtn.rewrite.fusion import fuse
from zxtn.rewrite.strategies import Level, reduced
from zxtn.runtime.budget import Budget

_USUAL_ERRORS = {Precision.DOUBLE: 1e-13, Precision.EXTENDED: 5e-15, Precision.EXACT: 0.0}
"""What the bound on the error of a contracted trace comes to at best."""
_MUCH_SMALLER = 16
_PROOF_SECONDS = 2.0
"""A proof that takes longer than this waits until random probes have had a quick look."""
_MOST_CONTRACTED_GATES = 8000
_MOST_CLIFFORD_T_GATES = 200_000
_PLANNING_SECONDS = 0.05
_PROBE_SHARE = 0.1
"""Probes that cannot reach the goal stop after this share of the budget, once they give a verdict and a rough value."""
_ROUGH_WIDTH = 0.3


def finish(search: MiterSearch) -> None:
    """Try the engines until the goal is met: on the smallest residue that could meet it, then on coarser ones."""
    wanted = search.goal.wanted_error(search.score)
    by_error = sorted(search.residues, key=lambda pair: pair[1].ledger.average)
    good = [pair for pair in by_error if pair[1].ledger.average <= wanted] or by_error[:1]
    residue, parts = min(good, key=lambda pair: search.dense(pair[1]).seconds * (1 + pair[0].blocks.size))
    dense = search.dense(parts)
    if dense.seconds <= _PLANNING_SECONDS:
        search.attempt(dense, residue, parts.ledger.average)
    rival = dense.seconds if search.context.budget.fits(dense.seconds, dense.bytes) else math.inf
    forms: list[tuple[Miter, Residue | None]] = [(residue.primitives or residue.blocks, residue)]
    if not residue.primitives and _MUCH_SMALLER * residue.blocks.size >= search.miter.size:
        # Fusing into blocks hides structure, so the miter as it was written is often the easier diagram.
        forms = [(search.miter, None), *forms[: 2 * residue.blocks.size < search.miter.size]]
    contracted = [form for form in forms if contract(search, *form, rival, Precision.DOUBLE)]
    if dense.seconds <= _PROOF_SECONDS:
        search.attempt(dense, residue, parts.ledger.average)
    exact_forms = [(r.primitives, r) for r, _ in search.residues if r.primitives and _is_clifford_t(r.primitives)]
    if exact_forms or _is_clifford_t(search.miter):
        options = [*exact_forms, *[(search.miter, None)] * _is_clifford_t(search.miter)]
        contract(search, *min(options, key=lambda form: form[0].ledger.average), rival, Precision.EXACT)
    for form in contracted if Precision.EXTENDED in precisions(False) else ():
        contract(search, *form, rival, Precision.EXTENDED)
    if dense.seconds > _PROOF_SECONDS and search.score.low <= search.goal.tolerance:
        probe(search, residue, parts, True)
    search.attempt(dense, residue, parts.ledger.average)
    compress(search)
    probe(search, residue, parts)
    size = residue.blocks.size
    for coarser, coarse_parts in by_error:
        if 0 < coarser.blocks.size <= 0.7 * size and search.could_help(coarse_parts.ledger.average):
            size, error = coarser.blocks.size, coarse_parts.ledger.average
            if not search.attempt(search.dense(coarse_parts), coarser, error):
                contract(search, coarser.primitives or coarser.blocks, coarser, math.inf, Precision.DOUBLE)
                probe(search, coarser, coarse_parts)


def _is_clifford_t(miter: Miter) -> bool:
    return not (miter.gates.kinds == BLOCK).any() and not (miter.gates.phases % EIGHTH).any()


def contract(search: MiterSearch, miter: Miter, residue: Residue | None, rival: float, precision: Precision) -> bool:
    """Close the miter into a diagram, and take the moments of its phase or else contract it.

    Returns whether a contraction ran.
    """
    context, goal = search.context, search.goal
    floor = _USUAL_ERRORS[precision]
    if goal.trace_error is None:
        floor = min(math.sqrt(floor), floor / max(search.score.estimate, 1e-300))
    if miter.size > (_MOST_CLIFFORD_T_GATES if _is_clifford_t(miter) else _MOST_CONTRACTED_GATES):
        return False
    if not search.could_help(miter.ledger.average):
        return False
    if (miter.gates.kinds == BLOCK).any():
        gates, phase, error = synthesise(miter.gates)
        miter = replace(miter, gates=gates, phase=(miter.phase + phase) & MASK).charged(error)

    diagram = miter_diagram(replace(miter, phase=0))
    graph = reduced(fuse(diagram, context.journal), Level.LIGHT, context.budget, context.journal)
    if precision is Precision.DOUBLE and (moments := score_phase_sum(fully_reduced(graph, False, context))):
        context.journal.plan(moments.method, 0, 0, f"ran: [{moments.low:.6g}, {moments.high:.6g}]")
        search.learn(moments.of(miter), residue)
    if not search.could_help(miter.ledger.average + floor):
        return False
    request = request_for(context, precision)
    plan = plan_graph(graph, request, context, rival)
    if plan is None or context.workers.wall_seconds(plan.seconds) >= rival:
        return False
    method = plan.method + precision.value

    def run(budget: Budget) -> Score:
        return score_of_value(execute(plan, (), budget, context.workers), method).of(miter)

    attempt = Attempt(method, max(1e-9, context.workers.wall_seconds(plan.seconds)), plan.bytes, run)
    return search.attempt(attempt, residue, miter.ledger.average + floor)


def compress(search: MiterSearch) -> None:
    miter, budget = search.miter.trimmed(), search.context.budget
    if miter.ancillas.any() or not search.could_help(miter.ledger.average + 1e-12 * miter.size):
        return
    # Each circuit is fused alone, which keeps the junction in sight.
    junction = int(np.count_nonzero(miter.gates.sources > 0))
    identity = np.arange(miter.width)
    first = sweep(
        replace(miter, gates=miter.gates.take(np.arange(junction)), closure=identity), 0.0, False, budget
    ).miter
    second = miter.gates.take(np.arange(junction, len(miter.gates))).relabelled(np.argsort(first.closure))
    second_half = sweep(replace(first, gates=second, closure=miter.closure[first.closure]), 0.0, False, budget).miter
    fused = replace(second_half, gates=GateArray.join([first.gates, second_half.gates]))

    widest = 2 * search.goal.shortfall(search.score)
    attempt = chain_attempt(
        fused, widest, lambda score: search.goal.is_met(intersection(search.score, score.of(fused)))
    )
    if attempt is not None:
        share = 0.4 if miter.width <= probes.WIDEST else 0.9
        inner = attempt.run
        search.attempt(attempt._replace(run=lambda b: inner(b.limited_to(share * b.remaining)).of(fused)), None, 0.0)


def probe(search: MiterSearch, residue: Residue, parts: Split, only_for_verdict: bool = False) -> None:
    """Probe the widest part and score the others densely. `only_for_verdict` stops at once if they differ."""
    budget = search.context.budget
    if not parts.parts or not search.could_help(parts.ledger.average):
        return
    *narrow, widest = sorted(parts.parts, key=lambda part: part.width)
    others = MiterSearch.dense(Split(parts.known, narrow, Ledger()))
    attempt = probes.probe_attempt(widest, Score(), bool, 0)
    if not budget.fits(others.seconds + attempt.seconds, max(others.bytes, attempt.bytes)):
        search.attempt(attempt._replace(seconds=attempt.seconds + others.seconds), residue, parts.ledger.average)
        return
    known = others.run(budget)
    patience = budget.limited_to(_PROBE_SHARE * min(budget.remaining, 600))

    def scored(score: Score) -> Score:
        return product([known, score]).under(parts.ledger)

    def enough(score: Score) -> bool:
        joint = intersection(search.score, scored(score))
        rough = joint.low > search.goal.tolerance and joint.width <= _ROUGH_WIDTH * joint.high
        spent = patience.remaining < 0 and (
            rough or score.width < parts.ledger.average or search.goal != Goal(search.goal.tolerance)
        )
        return search.goal.is_met(joint) or spent or (only_for_verdict and score.estimate > search.goal.tolerance / 4)

    inner = probes.probe_attempt(widest, nearest_phase(widest, budget), enough, 0).run
    search.attempt(attempt._replace(run=lambda budget: scored(inner(budget))), residue, parts.ledger.average)


def nearest_phase(miter: Miter, budget: Budget) -> Score:
    """A phase `trace`, and in `worst_high` a proved bound on how far the miter's operator is from it."""
    for limit in (*FINE_LIMITS, *COARSE_LIMITS):
        miter = cancel_blocks(miter, limit, True, budget)
        if not miter.size and (parts := split(miter, budget)).known.trace and not parts.parts:
            trace = complex(parts.known.trace)
            if abs(trace) > 0.5:
                return parts.known.under(miter.ledger)._replace(trace=Scalar.of(trace / abs(trace)))
    return Score()
