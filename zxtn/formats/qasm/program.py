"""Runs OpenQASM statements, building the circuit that they describe."""

import math
from collections.abc import Mapping, MutableMapping
from typing import Any

from zxtn.circuit.circuit import MEASURE, RESET, Circuit, Condition, Operation
from zxtn.formats.qasm import syntax
from zxtn.formats.qasm.expressions import DIVISION, UnboundError, evaluate_real, whole_division
from zxtn.formats.qasm.library import IDLE, Library
from zxtn.formats.qasm.operands import Register, broadcast, extended, integer, resolve
from zxtn.formats.qasm.tokens import LocatedError
from zxtn.runtime import limits
from zxtn.runtime.budget import Budget
from zxtn.runtime.errors import InputError

Names = MutableMapping[str, Any]


class Program:
    """The state of one OpenQASM program: its names, its gates and its circuit so far."""

    def __init__(self, name: str, params: Mapping[str, float], budget: Budget):
        self.circuit = Circuit(0, name=name)
        self.names: dict[str, Any] = {}
        self.library = Library(self.names, budget)
        self.version: int | None = None
        self.inputs: list[str] = []
        self.file = name
        self.include_line: int | None = None
        """Inside an included file, the main file's line that stands for everything in it."""
        self._params = params
        self._physical = False
        self._operands = 0
        self._conditions: tuple[Condition, ...] = ()
        self._overwritten: set[int] = set()

    def set_version(self, major: int) -> None:
        """Fix the version at its first sign. It decides only what / and ^ and negative indices mean."""
        if self.version is None:
            self.version = major
            if major == 3:
                self.names[DIVISION] = whole_division

    def run(self, statement: syntax.Statement, scope: Names) -> None:
        try:
            self._run(statement, scope)
        except LocatedError:
            raise
        except InputError as fault:
            raise LocatedError(f"{self.file}:{statement.line}: {self._explained(fault)}") from None

    def _explained(self, fault: InputError) -> str:
        if isinstance(fault, UnboundError) and fault.name in self.inputs:
            unbound = ", ".join(name for name in self.inputs if name not in self._params)
            return f"unbound input parameter(s) {unbound}; give each with --param NAME=VALUE"
        return str(fault)

    def _run(self, statement: syntax.Statement, scope: Names) -> None:
        match statement:
            case syntax.Call():
                self._call(statement, scope)
            case syntax.Measure(line, qubits, clbits):
                self._measure(line, self._qubits(qubits, scope), clbits and self._clbits(clbits, scope))
            case syntax.Declaration():
                self._declare(statement, scope)
            case syntax.Constant():
                self._constant(statement, scope)
            case syntax.Alias(_, name, parts):
                quantum = not isinstance(first := scope.get(parts[0].name), Register) or first.quantum
                registers = [(self._qubits if quantum else self._clbits)(part, scope) for part in parts]
                _check_count(sum(len(register.places) for register in registers), "places in an alias")
                places = [place for register in registers for place in register.places]
                self.library.spend(len(places) // 8)
                self._bind(name, Register(places, quantum, len(registers) == 1 and registers[0].single), scope)
            case syntax.Loop():
                for inner in self.library.rounds(statement, scope):
                    self._run_block(statement.body, inner)  # type: ignore[arg-type]
            case syntax.Branch():
                self._branch(statement, scope)
            case syntax.Definition() if scope is self.names:
                self.library.define(statement, self.file)
            case _:
                raise InputError("this statement is allowed only at the top level of a file")

    def _run_block(self, body: list[syntax.Statement], scope: Names) -> None:
        inner = extended(scope, {})
        for statement in body:
            self.run(statement, inner)

    def _bind(self, name: str, value: Any, scope: Names) -> None:
        if name in getattr(scope, "maps", [scope])[0]:
            raise InputError(f"{name} is declared twice")
        scope[name] = value

    def _declare(self, statement: syntax.Declaration, scope: Names) -> None:
        circuit, quantum = self.circuit, statement.keyword in ("qreg", "qubit")
        self.set_version(3 if statement.keyword in ("qubit", "bit") else 2)
        size = 1 if statement.size is None else integer(statement.size, scope)
        if size < 0:
            raise InputError(f"a register cannot have size {size}")
        if quantum and (self._physical or scope is not self.names):
            raise InputError("qubits are declared at the top level, and not beside physical qubits such as $0")
        register = self._new_register(size, quantum)._replace(single=statement.size is None)
        if not quantum:
            circuit.clbit_names += tuple(f"{statement.name}[{index}]" for index in range(size))
        self._bind(statement.name, register, scope)
        if statement.measured is not None:
            self._run(syntax.Measure(statement.line, statement.measured, syntax.Operand(statement.name, [])), scope)

    def _new_register(self, size: int, quantum: bool) -> Register:
        circuit = self.circuit
        first = circuit.num_qubits if quantum else circuit.num_clbits
        _check_count(first + size, "qubits" if quantum else "classical bits")
        if quantum:
            circuit.num_qubits += size
        else:
            circuit.num_clbits += size
        return Register(range(first, first + size), quantum)

    def _constant(self, statement: syntax.Constant, scope: Names) -> None:
        self.set_version(3)
        name, is_integer = statement.name, statement.type in ("int", "uint", "bool")
        value: float | None
        if statement.value is not None:
            value = (integer if is_integer else evaluate_real)(statement.value, scope)
        else:
            self.inputs.append(name)
            value = self._params.get(name)
            if value is not None:
                value = integer(lambda _: self._params[name], scope) if is_integer else float(value)
        if value is not None and statement.type == "angle":
            value %= math.tau  # the type wraps at 2π
        self._bind(name, value, scope)

    def _qubits(self, operand: syntax.Operand, scope: Names) -> Register:
        if operand.name[0] == "$" and operand.name not in self.names:
            if self.circuit.num_qubits and not self._physical:
                raise InputError("physical qubits such as $0 cannot be mixed with declared ones")
            self.set_version(3)
            self._physical, wire = True, int(operand.name[1:20])
            self._new_register(max(0, wire + 1 - self.circuit.num_qubits), True)
            self.names[operand.name] = Register([wire], True, True)
        return resolve(operand, scope, True, self.version == 3)

    def _clbits(self, operand: syntax.Operand, scope: Names) -> Register:
        return resolve(operand, scope, False, self.version == 3)

    def _call(self, call: syntax.Call, scope: Names) -> None:
        registers = [self._qubits(operand, scope) for operand in call.operands]
        if call.name == RESET:
            if len(registers) != 1 or call.params or call.modifiers:
                raise InputError("reset takes one qubit or register and nothing else")
            self._emit([Operation(RESET, (qubit,)) for qubit in registers[0].places], call.line)
            return
        body = self.library.body(call, scope)
        if call.name in IDLE and not body.operations:
            return
        rounds = max((len(register.places) for register in registers), default=1)
        self.library.spend(0, rounds * len(body.operations))
        for qubits in broadcast(registers):
            if len(set(qubits)) < len(qubits):
                raise InputError(f"{call.name} uses {self._label(max(qubits, key=qubits.count))} twice")
            self._emit(body.on(qubits), call.line)
            self.circuit.error += body.error

    def _label(self, qubit: int) -> str:
        for name, register in self.names.items():
            if isinstance(register, Register) and register.quantum and qubit in register.places:
                return name if register.single else f"{name}[{register.places.index(qubit)}]"
        return f"qubit {qubit}"

    def _measure(self, line: int, qubits: Register, clbits: Register | None) -> None:
        if clbits is None:
            clbits = self._new_register(len(qubits.places), False)
            self.circuit.clbit_names += tuple(f"unnamed[{place}]" for place in clbits.places)
        if len(qubits.places) != len(clbits.places):
            raise InputError(f"cannot measure {len(qubits.places)} qubit(s) into {len(clbits.places)} bit(s)")
        for qubit, clbit in zip(qubits.places, clbits.places, strict=True):
            self._emit([Operation(MEASURE, (qubit,), clbit=clbit)], line)
            if any(clbit in condition.clbits for condition in self._conditions):
                self._overwritten.add(clbit)

    def _branch(self, branch: syntax.Branch, scope: Names) -> None:
        outer = self._conditions
        tests = [
            Condition(tuple(self._clbits(clbits, scope).places), integer(value, scope), negated)
            for clbits, value, negated in branch.tests
        ]
        self._conditions = (*outer, *tests)
        self._run_block(branch.body, scope)
        for index, failed in enumerate(tests):  # the else part runs once, under the first test that fails
            self._conditions = (*outer, *tests[:index], failed._replace(negated=not failed.negated))
            self._run_block(branch.otherwise, scope)
        self._conditions = outer
        self._overwritten &= {clbit for condition in outer for clbit in condition.clbits}

    def _emit(self, operations: list[Operation], line: int) -> None:
        self.library.spend(len(operations) or 1)
        self._operands += len(operations) and len(operations) * len(operations[len(operations) // 2].qubits)
        if len(self.circuit.operations) + len(operations) > limits.OPERATIONS or self._operands > limits.OPERANDS:
            raise InputError(f"the circuit passes {limits.OPERATIONS:,} gates or {limits.OPERANDS:,} qubit arguments")
        if self._overwritten:
            raise InputError("a branch that goes on after measuring into its own condition is not supported")
        if self._conditions:
            operations = [operation._replace(conditions=self._conditions) for operation in operations]
        self.circuit.operations += operations
        self.circuit.lines += [self.include_line or line] * len(operations)


def _check_count(count: int, what: str) -> None:
    if count > limits.QUBITS:
        raise InputError(f"more than {limits.QUBITS:,} {what}, the limit")
