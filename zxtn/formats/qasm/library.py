"""The gates that a program can call, and what each call expands to."""

from collections.abc import Iterator
from typing import NamedTuple

from zxtn.circuit.circuit import Operation
from zxtn.circuit.gates import GATES
from zxtn.circuit.modifiers import Body
from zxtn.formats.qasm import syntax
from zxtn.formats.qasm.expressions import DIVISION, Scope, evaluate, evaluate_real
from zxtn.formats.qasm.operands import extended, integer, span
from zxtn.formats.qasm.tokens import LocatedError
from zxtn.formats.text import shown
from zxtn.runtime import limits
from zxtn.runtime.budget import Budget
from zxtn.runtime.errors import InputError

IDLE = ("barrier", "delay")
_ALIASES = {"U": "u", "CX": "cx", "phase": "p", "cphase": "cp", "cnot": "cx", "toffoli": "ccx", "rcccx": "rc3x"}
_ALIASES |= {"c3sx": "c3sqrtx", "global_phase": "gphase"}


class _Defined(NamedTuple):
    """A file's own gate. `callees` binds the names in its body to the definitions that stood before it."""

    source: syntax.Definition
    file: str
    callees: dict[str, "_Defined"]
    size: int
    depth: int
    expansions: dict[tuple[float, ...], Body]


def _calls(body: list[syntax.Statement]) -> Iterator[syntax.Call]:
    for statement in body:
        if isinstance(statement, syntax.Loop):
            yield from _calls(statement.body)
        elif isinstance(statement, syntax.Call) and statement.name != "reset":
            yield statement
        else:
            raise InputError("a gate definition can hold only gates, barriers and loops")


def loop_values(loop: syntax.Loop, scope: Scope) -> range | list[float]:
    if isinstance(loop.values, syntax.Range):
        return span(loop.values, scope)
    return [evaluate(value, scope) for value in loop.values]


class Library:
    """Built-in gates and a file's own, which win over them."""

    def __init__(self, constants: Scope, budget: Budget):
        self._constants = constants
        self._budget = budget
        self._defined: dict[str, _Defined] = {}
        self.work = 0
        """Gates expanded and loop rounds run so far."""

    def spend(self, work: int, foreseen: int = 0) -> None:
        """Count work done, and refuse if it and the work `foreseen` pass the limit."""
        self.work += work
        if self.work + foreseen > 2 * limits.OPERATIONS or max(work, foreseen) > limits.OPERATIONS:
            raise InputError(f"the circuit expands to more than {limits.OPERATIONS:,} gates, the limit")
        self._budget.check()

    def rounds(self, loop: syntax.Loop, scope: Scope) -> Iterator[Scope]:
        """The scope of each round of a loop. The first round's work foretells the rest."""
        values, before = loop_values(loop, scope), self.work
        for index, value in enumerate(values):
            self.spend(1, (self.work - before) * len(values) // 2 if index == 1 else 0)
            yield extended(scope, {loop.variable: value})

    def defines(self, name: str) -> bool:
        """Whether the program has its own gate of this name."""
        return name in self._defined

    def define(self, source: syntax.Definition, file: str) -> None:
        if source.name in self._defined:
            raise InputError(f"the gate {source.name} is defined twice")
        if len({*source.params, *source.qubits}) < len(source.params) + len(source.qubits):
            raise InputError(f"the gate {source.name} has two arguments of one name")
        calls = list(_calls(source.body or []))
        callees = {call.name: self._defined[call.name] for call in calls if call.name in self._defined}
        for call in calls:
            if call.name == source.name and _ALIASES.get(call.name, call.name) not in GATES:
                raise LocatedError(f"{file}:{call.line}: the gate {call.name} is defined in terms of itself")
            for operand in call.operands:
                if operand.selections or operand.name not in source.qubits:
                    raise LocatedError(f"{file}:{call.line}: {operand.name} is not a plain qubit of {source.name}")
        size = sum(callees[call.name].size if call.name in callees else 1 for call in calls)
        depth = 1 + max((callee.depth for callee in callees.values()), default=0)
        self._defined[source.name] = _Defined(source, file, callees, max(size, 1), depth, {})

    def body(self, call: syntax.Call, scope: Scope, defined: dict[str, _Defined] | None = None) -> Body:
        """What a call does, modifiers included, on qubits numbered as its operands are."""
        params = tuple([evaluate_real(param, scope) for param in call.params])
        gate = (self._defined if defined is None else defined).get(call.name)
        if gate is not None and gate.source.body is not None:
            _check_params(call.name, len(gate.source.params), params)
            body = self._expanded(gate, gate.source.body, params)
        elif gate is None or call.name in IDLE:
            body = _built_in(call, params)
        else:
            raise InputError(f"the gate {call.name} is opaque, so its matrix is unknown")
        for modifier, argument in reversed(call.modifiers):
            if modifier == "inv":
                body = body.inverse()
            elif modifier == "pow" and argument is not None:
                body = body.power(evaluate_real(argument, extended(scope, {DIVISION: lambda a, b: a / b})))
            else:
                count = 1 if argument is None else integer(argument, scope)
                if not 1 <= count <= len(call.operands):
                    raise InputError(f"{modifier}({count}) does not fit a gate on {len(call.operands)} qubit(s)")
                body = body.controlled([modifier == "ctrl"] * count)
            self.spend(len(body.operations))
        if body.width != len(call.operands):
            raise InputError(f"{call.name} takes {body.width} qubit(s), not {len(call.operands)}")
        return body

    def _expanded(self, gate: _Defined, statements: list[syntax.Statement], params: tuple[float, ...]) -> Body:
        if params not in gate.expansions:
            if gate.depth > limits.NESTING:
                raise InputError(f"gate definitions are nested more than {limits.NESTING} deep, the limit")
            self.spend(0, gate.size)
            operations: list[Operation] = []
            scope = extended(self._constants, dict(zip(gate.source.params, params, strict=True)))
            error = self._expand(gate, statements, scope, operations)
            gate.expansions[params] = Body(len(gate.source.qubits), operations, error)
        return gate.expansions[params]

    def _expand(self, gate: _Defined, statements: list[syntax.Statement], scope: Scope, into: list[Operation]) -> float:
        error = 0.0
        for statement in statements:
            try:
                if isinstance(statement, syntax.Loop):
                    for inner in self.rounds(statement, scope):
                        error += self._expand(gate, statement.body, inner, into)
                elif isinstance(statement, syntax.Call):
                    body = self.body(statement, scope, gate.callees)
                    names = [operand.name for operand in statement.operands]
                    if body.operations and len(set(names)) < len(names):
                        raise InputError(f"{statement.name} uses {max(names, key=names.count)} twice")
                    self.spend(1, len(into) + len(body.operations))
                    into += body.on([gate.source.qubits.index(name) for name in names])
                    self.work += len(body.operations) // 8  # copying shared gates is cheap but not free
                    error += body.error
            except LocatedError:
                raise
            except InputError as fault:
                raise LocatedError(f"{gate.file}:{statement.line}: in gate {gate.source.name}: {fault}") from None
        return error


def _check_params(name: str, wanted: int, params: tuple[float, ...]) -> None:
    if len(params) != wanted:
        raise InputError(f"{name} takes {wanted} parameter(s), not {len(params)}")


def _built_in(call: syntax.Call, params: tuple[float, ...]) -> Body:
    if call.name in IDLE:
        return Body(len(call.operands), [])
    if call.name == "u0":
        return Body(1, [])
    name = _ALIASES.get(call.name, call.name)
    if name not in GATES:
        raise InputError(f"unknown gate {shown(call.name)}")
    width, num_params, _ = GATES[name]
    _check_params(call.name, num_params, params)
    return Body(width, [Operation(name, tuple(range(width)), params)])
