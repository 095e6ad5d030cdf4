"""Amplitudes <output|U|input> of a circuit or a diagram."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from zxtn.circuit.circuit import RESET, Circuit
from zxtn.circuit.layout import wires_of
from zxtn.circuit.lowering import Lowered, lower
from zxtn.circuit.packing import loose_operations
from zxtn.circuit.phase import EIGHTH, MASK, unit
from zxtn.diagram.diagram import Diagram
from zxtn.diagram.from_gates import drawing_error, lowered_diagram
from zxtn.diagram.scalar import Scalar
from zxtn.miter.stages.blocks.cancel import fuse
from zxtn.network.checkpoint import Checkpoint, problem_digest
from zxtn.network.context import Context
from zxtn.network.execution import execute, seconds_left
from zxtn.network.plan import Plan, Request
from zxtn.network.planner import FARTHEST_HORIZON, decline_unless, plan_diagram, request_for, require_fit
from zxtn.network.statevector import GATE_ERROR, Simulator
from zxtn.network.tiles import span
from zxtn.network.value import SECOND_ORDER, Value, log2
from zxtn.network.workers import Workers
from zxtn.queries.numbers import Answer
from zxtn.rewrite.magnification import log2_slip_reach
from zxtn.runtime.arrays import Complexes
from zxtn.runtime.budget import Budget
from zxtn.runtime.errors import InputError, OutOfBudgetError

_SAVED_SLICE_SECONDS = 10.0
_SHARED_SLICE_SECONDS = 2.0
_SLICES_PER_WORKER = 4
_WIDEST_STATE = 34
_DIAGRAM_SECONDS_PER_GATE, _PLANNING_SECONDS_PER_GATE = 8e-6, 3e-5
_SHORTEST_RETRY = 0.3
_HOPE = 1.3
"""A run that is predicted to be this much over its time may still finish, and there is nothing else to try."""
_NO_BOUNDS = "the checkpoint was begun by a release that kept no error bounds, so the value has none"


class Forecast(NamedTuple):
    """What computing an amplitude would take: wall-clock seconds, peak bytes and the number of slices."""

    method: str
    seconds: float
    bytes: float
    slices: int


def parse_bits(text: str, count: int, role: str, symbols: str = "01") -> list[int | None]:
    """The bits of a string in which character i is qubit i, with None for "?"."""
    if not isinstance(text, str) or not set(text) <= set(symbols):
        raise InputError(f"the {role} must be a string of {' and '.join(symbols)}, not {str(text)[:60]!r}")
    if len(text) != count:
        raise InputError(f"the {role} has {len(text)} bit(s), but there are {count} qubit(s)")
    return [None if symbol == "?" else int(symbol) for symbol in text]


def input_bits(source: Circuit | Diagram, text: str | None) -> list[int]:
    """The input's bits. By default they are zeros, and each ancilla's own bit."""
    count = source.num_qubits if isinstance(source, Circuit) else len(source.inputs)
    if text is None:
        return [source.ancillas.get(qubit, 0) if isinstance(source, Circuit) else 0 for qubit in range(count)]
    return [bit or 0 for bit in parse_bits(text, count, "input")]


def without_opening_resets(circuit: Circuit, inputs: list[int]) -> tuple[Circuit, list[int]]:
    """The circuit without the resets that come before all else on their wires, and its input with zeros there."""
    if RESET not in {operation.name for _, operation in loose_operations(circuit.operations)}:
        return circuit, inputs
    used: set[int] = set()
    cleared: set[int] = set()
    kept = []
    for position, operation in enumerate(circuit.operations):
        if operation.name == RESET and not operation.conditions and used.isdisjoint(operation.qubits):
            cleared.update(operation.qubits)
        else:
            used.update(operation.qubits)
            kept.append(position)
    opened = replace(circuit, operations=[circuit.operations[p] for p in kept], lines=[circuit.lines[p] for p in kept])
    return opened, [0 if wire in cleared else bit for wire, bit in zip(wires_of(circuit)[0], inputs, strict=True)]


class Amplitudes:
    """Amplitudes of one input and several outputs, which share their rewriting and their plan.

    A query that is `only_planned` slices its plan to fit the memory however long the run would be. A `tight` one
    pays for the best error bound.
    """

    def __init__(
        self,
        source: Circuit | Diagram,
        outputs: Sequence[str],
        input_text: str | None,
        exact: bool,
        context: Context,
        checkpoint: Path | None = None,
        only_planned: bool = False,
        tight: bool = False,
    ):
        count = source.num_qubits if isinstance(source, Circuit) else len(source.outputs)
        self._inputs = input_bits(source, input_text)
        if isinstance(source, Circuit):
            source, self._inputs = without_opening_resets(source, self._inputs)
        self._source, self._context = source, context
        self.warnings = source.warnings if isinstance(source, Circuit) else ()
        self._outputs = [[bit or 0 for bit in parse_bits(text, count, "output")] for text in outputs]
        if checkpoint is not None and len(outputs) != 1:
            raise InputError("a checkpoint holds one amplitude; ask for one output at a time")
        self._common = [bits[0] if len(set(bits)) == 1 else None for bits in zip(*self._outputs, strict=True)]
        self._lowered = lower(source) if isinstance(source, Circuit) else None
        if exact and (fault := _exactness_fault(source, self._lowered)):
            raise InputError(fault)
        self._request = request_for(context)._replace(exact=exact, bounded=True, loose=not tight, batch=len(outputs))
        if context.workers.executor is not None:
            self._request = self._request._replace(
                longest_slice=_SHARED_SLICE_SECONDS, fewest_slices=_SLICES_PER_WORKER * context.workers.count
            )
        self._checkpoint = None
        if checkpoint is not None:
            longest = min(self._request.longest_slice, _SAVED_SLICE_SECONDS, context.budget.remaining / 8)
            fewest = max(self._request.fewest_slices, _SLICES_PER_WORKER)
            self._request = self._request._replace(
                longest_slice=longest, fewest_slices=fewest, horizon=FARTHEST_HORIZON
            )
            self._checkpoint = Checkpoint(checkpoint, self._digest(), self._request)
        self._state = None if exact or checkpoint or context.workers.executor else self._state_vector_forecast()
        self._plan = (self._checkpoint and self._checkpoint.plan) or self._new_plan()
        if only_planned and self._state is None and (self._plan is None or self._plan.bytes > self._request.memory):
            self._request = self._request._replace(must_fit=True)
            self._plan = self._new_plan()
        if self._state is not None:
            is_cheaper = self._state.seconds < self._core_seconds()
            wins = self._plan is None or is_cheaper or self._plan.bytes > self._request.memory
            seconds = context.workers.wall_seconds(self._state.seconds)
            context.journal.plan(self._state.method, seconds, self._state.bytes, "cheapest" if wins else "passed over")
            self._state = self._state._replace(seconds=seconds) if wins else None

    def _new_plan(self) -> Plan | None:
        """The best plan for the diagram, unless a state vector would be done before one is even drawn."""
        lowered, context = self._lowered, self._context
        rival = math.inf if self._state is None else self._state.seconds
        if lowered is not None:
            if rival < _PLANNING_SECONDS_PER_GATE * len(lowered.gates):
                return None
            if _DIAGRAM_SECONDS_PER_GATE * len(lowered.gates) > max(context.budget.remaining, 1):
                raise OutOfBudgetError("the circuit is too long to turn into a diagram in time")
        try:
            return plan_diagram(self._diagram(), self._request, context, rival)
        except OutOfBudgetError:
            if self._state is None:
                raise
            return None

    def _diagram(self) -> Diagram:
        """The diagram with the input plugged, and the bits that all the outputs share."""
        source = self._source
        if isinstance(source, Diagram):
            inputs, outputs = (
                "".join("?" if bit is None else str(bit) for bit in bits) for bits in (self._inputs, self._common)
            )
            return source.plug(inputs, outputs)
        assert self._lowered is not None
        return lowered_diagram(source, self._lowered, self._inputs, self._common)

    def _digest(self) -> str:
        """Names the problem as the user wrote it, so that it does not depend on how gates are lowered."""
        source = self._source
        if isinstance(source, Circuit):
            gates = [operation[:5] for operation in source.operations]
            described = [source.num_qubits, gates, source.global_phase, wires_of(source)]
        else:
            described = [source.kinds, source.phases, source.edges, source.inputs, source.outputs]
            described.append(repr([complex(source.scalar), sorted(source.labels.items())]))
        return problem_digest(described, self._inputs, self._outputs, self._request.exact)

    def _state_vector_forecast(self) -> Forecast | None:
        if self._lowered is None or len(self._inputs) > _WIDEST_STATE:
            return None
        width, gates = len(self._inputs), self._lowered.gates
        blocks = int(np.count_nonzero(gates.arities > 1))
        seconds = Simulator.seconds(blocks + width, width, 1) + 2e-7 * len(gates) + 5e-4
        size = 16.0 * 2**width * (1 if width > 22 else 3)
        return Forecast("state vector", seconds, size, 1) if size <= self._request.memory else None

    def _core_seconds(self) -> float:
        if self._plan is None:
            return math.inf
        return seconds_left(self._plan, self._checkpoint.done if self._checkpoint else {}) * len(self._outputs)

    def forecast(self) -> Forecast:
        if self._state is not None:
            return self._state
        plan = self._plan
        if plan is None or (self._request.must_fit and plan.bytes > self._request.memory):
            plan = require_fit(plan, self._core_seconds(), self._request, self._context)
        return Forecast(plan.method, self._context.workers.wall_seconds(self._core_seconds()), plan.bytes, plan.slices)

    def run(self) -> list[Answer]:
        reading = self._log2_reading_error()
        if self._state is not None and isinstance(self._source, Circuit) and self._lowered is not None:
            decline_unless(self._state.seconds <= self._context.budget.remaining, *self._state[:3])
            values = self._simulate(self._source, self._lowered)
        else:
            values = self._sharpened(self._contract())
        is_unbounded = any(value.log2_error == math.inf for value in values)
        return [Answer(value, reading, self.warnings + (_NO_BOUNDS,) * is_unbounded) for value in values]

    def _log2_reading_error(self) -> float:
        """An exact value is that of the multiples of π/4 which the angles stand for."""
        if self._request.exact:
            return -math.inf
        if self._lowered is None:
            return log2_slip_reach(self._diagram(), self._context.budget)
        return log2(self._lowered.error + drawing_error(self._lowered.gates))

    def _ends(self, number: int) -> list[int]:
        return [bit for bit, shared in zip(self._outputs[number], self._common, strict=True) if shared is None]

    def _contract(self) -> list[Value]:
        budget, workers, _ = self._context
        # With a checkpoint even part of a run is progress, so only one slice has to fit.
        share = self._plan.slices if self._plan and self._checkpoint else 1
        plan = require_fit(self._plan, self._core_seconds() / max(share, 1), self._request, self._context, _HOPE)
        if self._checkpoint and self._checkpoint.plan is None:
            self._checkpoint.start(plan)
        count = len(self._outputs)
        return [
            execute(plan, self._ends(number), budget, workers.for_part(number, count), self._checkpoint)
            for number in range(count)
        ]

    def _sharpened(self, values: list[Value]) -> list[Value]:
        """The values, with a quick second try at those that are lost in their rounding.

        It is exact for Clifford+T, and otherwise keeps the digits of small entries beside large ones.
        """
        lost = [n for n, value in enumerate(values) if value.may_be_zero and math.isfinite(value.log2_error)]
        if not lost:
            return values
        budget = self._context.budget.limited_to(max(_SHORTEST_RETRY, self._context.budget.elapsed / 2))
        context, is_exact = Context(budget, Workers()), _exactness_fault(self._source, self._lowered) is None
        request = Request(
            self._request.memory, is_exact, True, batch=len(lost), horizon=budget.remaining, entrywise=not is_exact
        )
        with contextlib.suppress(OutOfBudgetError):
            plan = plan_diagram(self._diagram(), request, context)
            plan = require_fit(plan, plan.seconds * len(lost) if plan else math.inf, request, context)
            for number in lost:
                retried = execute(plan, self._ends(number), budget, context.workers)
                values[number] = min(values[number], retried, key=lambda value: value.log2_total_error)
        return values

    def _simulate(self, circuit: Circuit, lowered: Lowered) -> list[Value]:
        budget = self._context.workers.reporting(self._context.budget, self.forecast().seconds)
        final, error = simulated(circuit, lowered, self._inputs, budget)
        return [Value(Scalar.of(complex(final[(*bits, 0)])), log2(error)) for bits in self._outputs]


def simulated(
    circuit: Circuit, lowered: Lowered, inputs: Sequence[int | None], budget: Budget
) -> tuple[Complexes, float]:
    """The final states for the inputs that agree with these bits, with an axis for each qubit and one for the input,
    and a bound on the norm of each state's rounding."""
    width, (input_wires, output_wires) = circuit.num_qubits, wires_of(circuit)
    places = [(1 << width - 1 - wire, bit) for wire, bit in zip(input_wires[::-1], inputs[::-1], strict=True)]
    rows = span([place for place, bit in places if bit is None]) | sum(place for place, bit in places if bit)
    fused = fuse(lowered.gates, width, budget)
    simulator = Simulator(fused.gates, fused.closure)
    states = simulator.new_states(len(rows))
    states[rows, np.arange(len(rows))] = unit(lowered.phase + fused.phase & MASK)
    error = SECOND_ORDER * (simulator.error + GATE_ERROR + fused.ledger.worst)
    return simulator.apply(states, budget).transpose([*output_wires, width]), error


def _exactness_fault(source: Circuit | Diagram, lowered: Lowered | None) -> str | None:
    """Why the source has no exact value, or None."""
    if isinstance(source, Circuit) and lowered is not None:
        odd = np.flatnonzero(lowered.gates.phases % EIGHTH)
        if len(odd):
            return (
                f"{source.name}:{lowered.gates.sources[odd[0]]}: an exact value needs phases that are multiples of π/4"
            )
        if lowered.phase % EIGHTH or source.error:
            return (
                f"{source.name}: an exact value needs a global phase that is a multiple of π/4, and no matrix gates; "
                "rz(π/4) has the phase -π/8, so write it as t or p(π/4)"
            )
    elif isinstance(source, Diagram) and not (source.has_exact_phases and source.scalar.is_exact):
        return f"{source.name}: an exact value needs phases that are multiples of π/4 and an exact scalar"
    return None
