"""Qiskit's circuits, as they are."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qiskit import circuit as qk
from qiskit.circuit import library
from qiskit.circuit.classical import expr
from qiskit.quantum_info import Clifford, Operator, SparsePauliOp

from zxtn.circuit.circuit import MEASURE, RESET, Circuit, Condition, Operation
from zxtn.circuit.gates import GATES
from zxtn.circuit.matrices import operations_matrix
from zxtn.circuit.modifiers import Body
from zxtn.circuit.synthesis import operations_for
from zxtn.runtime import limits
from zxtn.runtime.arrays import ROUNDOFF
from zxtn.runtime.errors import InputError

_RENAMED = {"global_phase": "gphase", "rcccx": "rc3x", "c3sx": "c3sqrtx"}
_STANDARD = {
    gate.base_class: _RENAMED.get(name, name)
    for name, gate in library.get_standard_gate_name_mapping().items()
    if _RENAMED.get(name, name) in GATES
}
_TO_Z = {"X": ["h"], "Y": ["sdg", "h"], "Z": []}


def from_qiskit(source: Any, params: Mapping[str, float]) -> tuple[Circuit, list[str]]:
    """A circuit with its layout and global phase, and the names of its parameters."""
    if not isinstance(source, qk.QuantumCircuit):
        raise InputError(f"cannot read a Qiskit {type(source).__name__}; append it to a QuantumCircuit")
    names = [parameter.name for parameter in source.parameters]
    names = sorted(set(names) - _loop_variables(source)) if names else names
    if unbound := [name for name in names if name not in params]:
        raise InputError(f"{source.name}: unbound parameter(s) {', '.join(unbound)}; bind them or pass params=")
    circuit = Circuit(source.num_qubits, num_clbits=source.num_clbits, name=source.name)
    if (layout := source.layout) is not None:
        circuit.input_layout = tuple(layout.initial_index_layout(filter_ancillas=False))
        circuit.output_layout = tuple(layout.final_index_layout(filter_ancillas=False))
        circuit.ancillas = dict.fromkeys(range(len(layout.final_index_layout()), source.num_qubits), 0)
    if names:
        source = source.assign_parameters({name: params[name] for name in names})
    circuit.global_phase = float(source.global_phase)
    converter = _Converter()
    qubits, clbits = _places(source.qubits, range(source.num_qubits)), _places(source.clbits, range(source.num_clbits))
    for position, instruction in enumerate(source.data, 1):
        try:
            operations = converter.instruction(instruction, qubits, clbits, 0)
            _check_size(len(circuit.operations) + len(operations))
        except InputError as fault:
            raise InputError(f"{circuit.name}:{position}: {fault}") from None
        circuit.operations += operations
        circuit.lines += [position] * len(operations)
    circuit.error = converter.error
    return circuit, names


def _loop_variables(source: Any) -> set[str]:
    """Older versions of Qiskit count these among a circuit's parameters."""
    flows = [item.operation for item in source.data if item.is_control_flow()]
    own = {flow.params[1].name for flow in flows if isinstance(flow, qk.ForLoopOp) and flow.params[1] is not None}
    return own.union(*(_loop_variables(block) for flow in flows for block in flow.blocks))


def _places(bits: Sequence[Any], places: Sequence[int]) -> dict[Any, int]:
    return dict(zip(bits, places, strict=True))


def _check_size(count: int) -> None:
    if count > limits.OPERATIONS:
        raise InputError(f"the circuit expands to more than {limits.OPERATIONS:,} gates, the limit")


class _Converter:
    def __init__(self) -> None:
        self.error = 0.0
        self._bodies: dict[int, tuple[Any, Body]] = {}

    def circuit(self, source: Any, wires: Sequence[int], bits: Sequence[int], depth: int) -> list[Operation]:
        """The operations of an inner circuit whose qubits and bits are `wires` and `bits`."""
        if depth > limits.NESTING:
            raise InputError(f"definitions are nested more than {limits.NESTING} deep, the limit")
        qubits, clbits = _places(source.qubits, wires), _places(source.clbits, bits)
        operations = [Operation("gphase", (), _numbers([source.global_phase]))] if source.global_phase else []
        for instruction in source.data:
            operations += self.instruction(instruction, qubits, clbits, depth)
            _check_size(len(operations))
        return operations

    def instruction(self, item: Any, qubits: dict[Any, int], clbits: dict[Any, int], depth: int) -> list[Operation]:
        wires = tuple([qubits[qubit] for qubit in item.qubits])
        if item.is_standard_gate() and item.name in GATES:
            return [Operation(item.name, wires, _numbers(item.params))]
        gate, bits = item.operation, [clbits[clbit] for clbit in item.clbits]
        if isinstance(gate, qk.Barrier | qk.Delay):
            return []
        if isinstance(gate, qk.Measure):
            return [Operation(MEASURE, wires, clbit=bits[0])]
        if isinstance(gate, qk.Reset):
            return [Operation(RESET, wires)]
        if isinstance(gate, qk.IfElseOp):
            condition = _condition(gate.condition, clbits)
            branches = zip(gate.blocks, (condition, condition._replace(negated=not condition.negated)), strict=False)
            operations = [
                operation._replace(conditions=(test, *operation.conditions))
                for block, test in branches
                for operation in self.circuit(block, wires, bits, depth + 1)
            ]
            if any(operation.clbit in condition.clbits for operation in operations[:-1]):
                raise InputError("a branch that goes on after measuring into its own condition is not supported")
            return operations
        if isinstance(gate, qk.ForLoopOp):
            values, variable, block = gate.params
            _check_size(len(values) * max(1, len(block.data)))
            rounds = (block.assign_parameters({variable: v}) if variable in block.parameters else block for v in values)
            return [operation for inner in rounds for operation in self.circuit(inner, wires, bits, depth + 1)]
        if isinstance(gate, qk.BoxOp):
            return self.circuit(gate.blocks[0], wires, bits, depth + 1)
        if bits and getattr(gate, "definition", None) is not None:
            return self.circuit(gate.definition, wires, bits, depth + 1)
        body = self._body(gate, depth + 1)
        self.error += body.error
        return body.on(wires)

    def _body(self, gate: Any, depth: int) -> Body:
        if id(gate) not in self._bodies:
            outer, self.error = self.error, 0.0
            body = self._new_body(gate, depth)
            self._bodies[id(gate)] = gate, body._replace(error=body.error + self.error)  # holding `gate` pins its id
            self.error = outer
        return self._bodies[id(gate)][1]

    def _new_body(self, gate: Any, depth: int) -> Body:
        width = gate.num_qubits
        if (name := _STANDARD.get(getattr(gate, "base_class", None))) is not None:
            flips = [Operation("x", (qubit,)) for qubit, state in enumerate(_control_states(gate)) if not state]
            return Body(width, [*flips, Operation(name, tuple(range(width)), _numbers(gate.params)), *flips])
        if isinstance(gate, qk.AnnotatedOperation):
            return self._annotated(gate, depth)
        if isinstance(gate, qk.ControlledGate) and _is_plainly_controlled(gate):
            return self._body(gate.base_gate, depth + 1).controlled(_control_states(gate))
        if isinstance(gate, library.PauliEvolutionGate):
            return self._evolution(gate, depth)
        if isinstance(gate, library.PermutationGate):
            return _permutation(list(gate.pattern))
        if isinstance(gate, Clifford):
            return Body(width, self.circuit(gate.to_circuit(), range(width), (), depth))
        if not isinstance(gate, library.UnitaryGate | library.HamiltonianGate):
            if getattr(gate, "definition", None) is not None:
                return Body(width, self.circuit(gate.definition, range(width), (), depth))
            if not hasattr(gate, "__array__"):
                raise InputError(f"{gate.name} is not supported: it has neither a definition nor a matrix")
        return self._from_matrix(gate, depth)

    def _annotated(self, gate: Any, depth: int) -> Body:
        body = self._body(gate.base_op, depth + 1)
        for modifier in gate.modifiers:
            if isinstance(modifier, qk.InverseModifier):
                body = body.inverse()
            elif isinstance(modifier, qk.ControlModifier):
                body = body.controlled(_control_states(modifier))
            else:
                body = body.power(float(modifier.power))
        return body

    def _from_matrix(self, gate: Any, depth: int) -> Body:
        """Gates for a matrix. Qiskit's synthesis may approximate, so its result is measured against the matrix."""
        width = gate.num_qubits
        if width > limits.MATRIX_QUBITS:
            raise InputError(f"{gate.name} is a matrix on more than {limits.MATRIX_QUBITS} qubits, the limit")
        matrix = Operator(gate).reverse_qargs().data
        if not np.allclose(matrix.conj().T @ matrix, np.eye(len(matrix)), atol=1e-6):
            raise InputError(f"the matrix of {gate.name} is not unitary")
        if width <= 2:
            return Body(width, *operations_for(matrix))
        definition = library.UnitaryGate(Operator(gate), check_input=False).definition
        outer = self.error
        operations = self.circuit(definition, range(width), (), depth)
        self.error = outer
        loss = float(np.linalg.norm(operations_matrix(operations, width) - matrix, 2))
        return Body(width, operations, loss + 64 * ROUNDOFF * len(operations))

    def _evolution(self, gate: Any, depth: int) -> Body:
        """exp(-itH) itself, and not a product formula for it."""
        parts = gate.operator if isinstance(gate.operator, list) else [gate.operator]
        parts = [p if isinstance(p, SparsePauliOp) else SparsePauliOp.from_sparse_observable(p) for p in parts]
        total, (time,) = SparsePauliOp.sum(parts), _numbers([gate.time])
        x, z = total.paulis.x.astype(float), total.paulis.z.astype(float)
        if x.any() and z.any() and ((x @ z.T + z @ x.T) % 2).any():
            if gate.num_qubits > limits.MATRIX_QUBITS:
                raise InputError("the terms of this evolution do not commute; decompose() it to get a product formula")
            return self._from_matrix(library.HamiltonianGate(total.to_matrix(), time), depth)
        operations = []
        for axes, qubits, weight in total.to_sparse_list():
            angle = time * complex(weight).real
            basis = [Operation(name, (q,)) for axis, q in zip(axes, qubits, strict=True) for name in _TO_Z[axis]]
            basis += [Operation("cx", (qubit, qubits[-1])) for qubit in qubits[:-1]]
            core = Operation("rz", (qubits[-1],), (2 * angle,)) if qubits else Operation("gphase", (), (-angle,))
            operations += [*basis, core, *Body(0, basis).inverse().operations]
        return Body(gate.num_qubits, operations)


def _numbers(params: Sequence[Any]) -> tuple[float, ...]:
    try:
        return tuple(map(float, params))
    except TypeError:
        raise InputError(f"unbound or complex parameter(s) {', '.join(map(str, params))}") from None


def _control_states(gate: Any) -> list[int]:
    return [gate.ctrl_state >> qubit & 1 for qubit in range(getattr(gate, "num_ctrl_qubits", 0))]


def _is_plainly_controlled(gate: Any) -> bool:
    """Whether `base_gate` tells the whole story: no ancillas, no further targets, and no phase as CU has."""
    base = gate.base_gate
    if base is None or gate.num_qubits != gate.num_ctrl_qubits + base.num_qubits:
        return False
    name = _STANDARD.get(base.base_class)
    if name is not None:
        return len(gate.params) == len(base.params) == GATES[name].num_params and not (
            name == "u" and "cu" in gate.name
        )
    return base.definition is None or not base.definition.parameters


def _permutation(pattern: list[int]) -> Body:
    """Swaps that bring qubit `pattern[k]` to position k."""
    holds, swaps = list(range(len(pattern))), []
    for position, wanted in enumerate(pattern):
        if (other := holds.index(wanted, position)) != position:
            holds[position], holds[other] = wanted, holds[position]
            swaps.append(Operation("swap", (position, other)))
    return Body(len(pattern), swaps)


def _condition(condition: Any, clbits: dict[Any, int]) -> Condition:
    negated = False
    if isinstance(condition, expr.Unary) and condition.op == expr.Unary.Op.LOGIC_NOT:
        inner = _condition(condition.operand, clbits)
        return inner._replace(negated=not inner.negated)
    if isinstance(condition, expr.Cast):
        return _condition(condition.operand, clbits)
    if isinstance(condition, expr.Var):
        condition, negated = (condition.var, 0), True
    elif (
        isinstance(condition, expr.Binary)
        and condition.op.name in ("EQUAL", "NOT_EQUAL")
        and isinstance(condition.left, expr.Var)
        and isinstance(condition.right, expr.Value)
    ):
        condition, negated = (condition.left.var, condition.right.value), condition.op.name == "NOT_EQUAL"
    if not isinstance(condition, tuple) or not isinstance(condition[0], qk.Clbit | qk.ClassicalRegister):
        raise InputError("a condition must test a bit, or compare a register with a number")
    bits = [condition[0]] if isinstance(condition[0], qk.Clbit) else condition[0]
    return Condition(tuple(clbits[bit] for bit in bits), int(condition[1]), negated)
