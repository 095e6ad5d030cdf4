"""The race's references and its judge."""

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

import zxtn
from benchmarks import circuits, problems, race, report


def test_the_closed_forms_agree_with_dense_matrices():
    first, second = circuits.ising(5, 3, 1), circuits.ising(5, 3, 2)
    assert problems.free_fermion_distance(first, second) == pytest.approx(problems.dense_distance(first, second))
    low, high = problems.truncation_distance(7, 3, np.random.default_rng(0))
    assert low < problems.dense_distance(circuits.qft(7), circuits.qft(7, 3)) < high
    circuit, shift = circuits.hidden_shift(8, 3, np.random.default_rng(0))
    assert Statevector(circuit).data[int(shift[::-1], 2)] == pytest.approx(1)


def test_peers_get_the_same_circuit_without_its_layout(tmp_path):
    plain = zxtn.load(race.without_layout("examples/qft-compiled.qasm", 5, tmp_path / "plain.qasm"))
    assert plain.input_layout is None
    assert zxtn.compare("examples/qft.qasm", plain).verdict == "equivalent"


def test_the_judge():
    row = {"family": "noisy", "want": "value", "distance": [0.1, 0.1]}
    answers = [{"verdict": False, "distance": 0.1005}, {"verdict": False, "distance": 0.2}, {"verdict": False}]
    answers += [{"verdict": True}, {"verdict": None}, {"error": "time"}]
    expected = ["right", "wrong", "verdict only", "wrong", "no answer", "time"]
    assert [report.outcome(row, answer) for answer in answers] == expected
