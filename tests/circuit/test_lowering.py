import cmath
import math

import numpy as np
import pytest

from tests.oracles import circuit_matrix, diagram_matrix, gates_matrix, random_circuit
from zxtn.circuit.circuit import Circuit, Operation
from zxtn.circuit.gates import GATES
from zxtn.circuit.lowering import NotUnitaryError, lower
from zxtn.circuit.phase import EIGHTH, MASK, phase_of, unit
from zxtn.diagram.from_gates import circuit_diagram
from zxtn.runtime.errors import InputError


def lowered_matrix(circuit):
    lowered = lower(circuit)
    return unit(lowered.phase) * gates_matrix(lowered.gates, circuit.num_qubits)


@pytest.mark.parametrize("name", GATES)
def test_every_gate_has_qiskits_matrix(name):
    rng = np.random.default_rng(1)
    for controls, inverted in [(0, False), (0, True), (1, False), (2, True)]:
        width = GATES[name].num_qubits + controls
        params = tuple(rng.uniform(-9, 9, GATES[name].num_params))
        circuit = Circuit(width, [Operation(name, tuple(rng.permutation(width).tolist()), params, controls, inverted)])
        np.testing.assert_allclose(lowered_matrix(circuit), circuit_matrix(circuit), atol=1e-13)


@pytest.mark.parametrize("seed", range(10))
def test_random_circuits_keep_their_matrix_as_primitives_and_as_diagrams(seed):
    circuit = random_circuit(np.random.default_rng(seed), 4, 8)
    circuit.global_phase = 0.3
    np.testing.assert_allclose(lowered_matrix(circuit), circuit_matrix(circuit), atol=1e-12)
    np.testing.assert_allclose(diagram_matrix(circuit_diagram(circuit)), circuit_matrix(circuit), atol=1e-12)


@pytest.mark.parametrize("angle", [1e-13, 70.0, 1e10, -1e22, 1e300])
def test_angles_of_any_size_keep_their_phase(angle):
    assert abs(unit(phase_of(angle)) - cmath.exp(1j * angle)) < 2e-15


def test_multiples_of_a_t_angle_are_exact():
    assert [phase_of(k * math.pi / 4) for k in range(-40, 40)] == [k * EIGHTH & MASK for k in range(-40, 40)]
    assert phase_of(0.785398163397448) == EIGHTH


def test_only_final_measurements_are_unitary():
    circuit = Circuit(2).measure(1, 0).append("h", 0)
    assert lower(circuit).measured == {0: 1}
    with pytest.raises(NotUnitaryError, match="circuit:1: a measurement before the end"):
        lower(circuit.append("h", 1))


@pytest.mark.parametrize(
    ("operation", "cause"),
    [
        (Operation("cx", (0, 0)), "twice"),
        (Operation("cx", (0, 2)), "outside"),
        (Operation("cx", (0,)), "takes 2"),
        (Operation("rz", (0,), (math.nan,)), "finite"),
        (Operation("nope", (0,)), "unknown"),
    ],
)
def test_invalid_operations_are_refused(operation, cause):
    with pytest.raises(InputError, match=cause):
        lower(Circuit(2, [Operation("cx", (0, 1)), operation]))
