import numpy as np
import pytest
from scipy.stats import unitary_group

from tests.oracles import circuit_matrix, random_circuit
from zxtn.circuit.circuit import Circuit
from zxtn.circuit.synthesis import operations_for


def matrices(seed):
    rng = np.random.default_rng(seed)
    yield unitary_group.rvs(4, random_state=rng)
    yield unitary_group.rvs(2, random_state=rng)
    yield circuit_matrix(random_circuit(rng, 2, 6, ("h", "s", "cx", "swap", "x")))
    yield circuit_matrix(random_circuit(rng, 1, 3, ("h", "t", "x")))
    yield circuit_matrix(random_circuit(rng, 2, 3))
    nearly = random_circuit(rng, 2, 4, ("u",)).append("rzz", 0, 1, params=[10.0 ** -rng.integers(3, 16)])
    yield circuit_matrix(nearly.append("u", 0, params=rng.normal(size=3)))
    yield circuit_matrix(Circuit(1).append("u", 0, params=[np.pi * (seed % 2) + 1e-11, 0.3, 2.0]))


@pytest.mark.parametrize("seed", range(30))
def test_the_reported_error_is_small_and_holds(seed):
    for matrix in matrices(seed):
        operations, error = operations_for(matrix)
        assert np.linalg.norm(circuit_matrix(Circuit(len(matrix) // 2, operations)) - matrix, 2) <= error < 1e-12


def test_a_controlled_gate_needs_one_coupling():
    circuit = Circuit(2).append("u", 0, params=[1, 2, 3]).append("cry", 0, 1, params=[0.7]).append("h", 0)
    operations, _ = operations_for(circuit_matrix(circuit))
    assert sum(len(operation.qubits) == 2 for operation in operations) == 1
