import json
import math

import numpy as np
import pytest

import zxtn
from tests.oracles import CLIFFORD_T, random_circuit
from tests.pairs import context, noisy, random_pair, routed, truth
from zxtn import Circuit
from zxtn.circuit.circuit import Operation
from zxtn.miter.evidence import Goal
from zxtn.miter.miter import unitary_miter
from zxtn.miter.offers import Inquiry
from zxtn.miter.scorers import contraction, dense
from zxtn.miter.search import Search
from zxtn.miter.stages.blocks import stage as blocks
from zxtn.miter.stages.windows import stage as windows


@pytest.mark.parametrize("seed", range(60))
def test_trace_and_score_match_dense_matrices(seed):
    rng = np.random.default_rng(seed)
    a, b = random_pair(rng, 0.1 * (seed % 3 == 0), ancillas=seed % 2 == 1, fault=seed % 4 < 2)
    trace, distance, _ = truth(a, b)
    result = zxtn.compare(a, b)
    assert zxtn.trace(a, b) == pytest.approx(trace, abs=1e-11)
    assert result.trace == pytest.approx(trace, abs=1e-9)
    assert result.distance == pytest.approx(distance, rel=1e-3, abs=1e-12)
    assert result.verdict == ("equivalent" if distance < 1e-6 else "different")
    assert (result.confidence, result.is_estimate) == (1, False)
    json.dumps(result.to_dict(), allow_nan=False)


def test_a_three_cycle_is_told_from_its_inverse():
    a = Circuit(3).append("h", 0).append("t", 1).append("sx", 2)
    b = Circuit(3).append("h", 1).append("t", 2).append("sx", 0)
    assert zxtn.compare(a, b, input_layout=[1, 2, 0]).verdict == "equivalent"
    assert zxtn.compare(a, b, input_layout=[2, 0, 1]).verdict == "different"
    b.append("swap", 0, 1).append("swap", 1, 2)
    assert zxtn.compare(a, b, input_layout=[1, 2, 0], output_layout=[0, 1, 2]).verdict == "equivalent"


def test_outputs_are_matched_through_final_measurements():
    header = "qreg q[3]; h q[0]; t q[1]; "
    a = header + "creg x[1]; creg y[1]; swap q[0],q[2]; swap q[0],q[1]; measure q[2] -> x[0]; measure q[0] -> y[0];"
    b = header + "creg y[1]; creg x[1]; measure q[0] -> x[0]; measure q[1] -> y[0];"
    assert zxtn.compare(a, b).verdict == "equivalent"
    assert zxtn.compare(a, b.replace("x[0]", "z").replace("y[0]", "x[0]").replace("z", "y[0]")).verdict == "different"


def test_ancillas_must_come_back_clean():
    a = Circuit(2).append("cs", 0, 1)
    b = Circuit(3).append("ccx", 0, 1, 2).append("s", 2)
    assert zxtn.compare(a, b).overlap == pytest.approx(0.75)
    assert zxtn.trace(a, b.append("ccx", 0, 1, 2)) == pytest.approx(1)
    with pytest.raises(zxtn.InputError, match="ancilla 0 starts in"):
        zxtn.compare(Circuit(1, ancillas={0: 0}), Circuit(1, ancillas={0: 1}))


@pytest.mark.parametrize("size", [1e-11, 1e-8, 1e-4])
def test_small_distances_keep_their_digits_at_any_width(size):
    a = random_circuit(np.random.default_rng(0), 60, 300, ("h", "cx", "rz", "sx"))
    b = Circuit(60, [*a.operations[:150], Operation("ry", (7,), (2 * size,)), *a.operations[150:]])
    assert zxtn.compare(a, b).distance == pytest.approx(size, rel=1e-3)


def test_an_overlap_below_the_range_of_floats_keeps_its_logarithm():
    result = zxtn.compare("qreg q[2200]; s q;", "qreg q[2200];")
    assert (result.overlap, result.distance) == (0, 1)
    assert result.log2_overlap == pytest.approx(-1100)
    assert zxtn.compare("qreg q[1]; x q;", "qreg q[1];").log2_overlap is None


@pytest.mark.parametrize(("controls", "verdict"), [(30, "different"), (60, "equivalent")])
def test_a_gate_with_many_controls_earns_a_warning(controls, verdict):
    share = 2.0 ** -(controls + 1)
    for name in ("z", "x"):
        gate = Circuit(controls + 1).append(name, *range(controls + 1), controls=controls)
        result = zxtn.compare(Circuit(controls + 1), gate)
        assert result.distance == pytest.approx(2 * math.sqrt(share * (1 - share)), rel=1e-3)
        assert result.verdict == verdict
        assert result.worst_case_bounds == pytest.approx((math.sqrt(2), math.sqrt(2)))
        assert "rare inputs" in str(result)
        assert zxtn.compare(gate, gate).distance_bounds[1] < 1e-12


def test_exact_arithmetic_settles_what_floating_point_cannot():
    a = Circuit(4).append("c3x", 0, 1, 2, 3)
    b = Circuit(5).append("rccx", 0, 1, 4).append("ccx", 4, 2, 3).append("rccx", 0, 1, 4)
    result = zxtn.compare(a, b, tolerance=0)
    assert (result.verdict, result.distance_bounds) == ("equivalent", (0, 0))
    score = Search(Inquiry(unitary_miter(a, b), Goal(0.0), context()), [contraction.offers]).run()
    assert score.high == 0


def test_many_controls_meet_their_compiled_form_over_clean_ancillas():
    rng = np.random.default_rng(3)
    a, b = Circuit(30), Circuit(34)
    for _ in range(6):
        *controls, target = rng.permutation(30)[:7].tolist()
        a.append("x", *controls, target, controls=6)
        ladder = [(controls[0], controls[1], 30), *((controls[k + 2], 30 + k, 31 + k) for k in range(3))]
        for name, wires in [
            *(("rccx", w) for w in ladder),
            ("ccx", (controls[5], 33, target)),
            *(("rccx", w) for w in ladder[::-1]),
        ]:
            b.append(name, *wires)
    result = zxtn.compare(a, b := routed(b, rng))
    assert (result.verdict, result.trace) == ("equivalent", pytest.approx(1))
    score = Search(Inquiry(unitary_miter(a, b), Goal(), context()), [blocks.offers, dense.offers, windows.offers]).run()
    assert score.high < 1e-9
    assert "window" in score.method


def qft(width, kept):
    circuit = Circuit(width)
    for target in range(width):
        circuit.append("h", target)
        for control in range(target + 1, min(width, target + 1 + kept)):
            circuit.append("cp", control, target, params=[math.pi / 2 ** (control - target)])
    return circuit


def test_a_truncated_qft_has_the_distance_of_its_dropped_phases():
    width, kept = 32, 10
    rng = np.random.default_rng(0)
    gaps = np.arange(width) - np.arange(width)[:, None]
    ys, xs = rng.integers(2, size=(2, 200_000, width))
    mean = np.exp(1j * ((ys @ np.where(gaps > kept, math.pi / 2.0**gaps, 0)) * xs).sum(axis=1)).mean()
    result = zxtn.compare(qft(width, width), qft(width, kept))
    assert result.distance == pytest.approx(math.sqrt(1 - abs(mean) ** 2), rel=0.01)
    assert result.distance_bounds[1] / result.distance_bounds[0] < 1.002
    assert result.trace == pytest.approx(mean.conjugate(), abs=1e-4)


def test_out_of_budget_the_bounds_are_wide_and_say_so():
    rng = np.random.default_rng(0)
    a = random_circuit(rng, 40, 3000, ("cx", "ry", "rz"))
    result = zxtn.compare(a, noisy(a, rng, 1e-5), timeout=2)
    assert (result.verdict, result.is_estimate) == ("undecided", True)
    assert result.distance_bounds[0] <= result.distance <= result.distance_bounds[1] < 0.1
    assert "about" in str(result)
    assert zxtn.compare(a, a, timeout=1e-9).distance_bounds == (0, 1)
    with pytest.raises(zxtn.OutOfBudgetError, match="trace is known"):
        zxtn.trace(a, noisy(a, rng, 1e-5), timeout=1)


def test_explain_keeps_the_stages_and_the_rewrites_in_order():
    a = random_circuit(np.random.default_rng(0), 4, 30, CLIFFORD_T)
    result = zxtn.compare(a, routed(a, np.random.default_rng(1)), explain=True)
    assert result.steps[0].before > 0 == result.steps[0].after
    assert {"block cancellation", "swap removal"} <= result.steps[0].rule_counts.keys()
    lines = [rewrite.line for rewrite in result.rewrites if rewrite.line > 0]
    assert lines == sorted(lines)
    assert zxtn.compare(a, a).rewrites == ()


def test_a_restructured_circuit_skips_block_cancellation_and_a_routed_one_does_not():
    from qiskit import qasm2

    from benchmarks import circuits, problems

    adder, qft = circuits.adder(24), circuits.qft(12)
    others = problems.restructured(adder), problems.compiled(qft, 1, 0)
    results = [zxtn.compare(qasm2.dumps(adder), others[0], explain=True), zxtn.compare(qft, others[1], explain=True)]
    assert [result.verdict for result in results] == ["equivalent"] * 2
    assert [result.steps[0].name.split(" at ")[0] for result in results] == ["gadget merging", "block cancellation"]


def test_a_result_is_frozen_and_is_not_a_truth_value():
    result = zxtn.compare(Circuit(1), Circuit(1))
    with pytest.raises(AttributeError):
        result.verdict = "different"
    with pytest.raises(TypeError, match="verdict"):
        bool(result)


@pytest.mark.parametrize("options", [{"tolerance": -1}, {"tolerance": math.nan}, {"timeout": 0}, {"memory": "lots"}])
def test_bad_options(options):
    with pytest.raises(zxtn.InputError, match=next(iter(options))):
        zxtn.compare(Circuit(1), Circuit(1), **options)


def test_small_gates_written_differently_are_proved_equal_and_not_just_rounded_away():
    rng = np.random.default_rng(0)
    a, b = Circuit(40), Circuit(40)
    for _ in range(150):
        first, second, third = rng.permutation(40)[:3].tolist()
        angles = rng.normal(size=3)
        for circuit, wires in ((a, (first, second, third)), (b, (third, first, second))):
            circuit.append("p", *wires, params=[0.3], controls=2).append("u", first, params=angles)
    result = zxtn.compare(a, b)
    assert (result.verdict, result.confidence) == ("equivalent", 1)


def test_a_long_cycle_of_wires_has_a_closed_form():
    b = Circuit(80).append("t", 3)
    for qubit in range(79):
        b.append("swap", qubit, qubit + 1)
    result = zxtn.compare(Circuit(80), b)
    assert result.trace * 2**80 == pytest.approx(1 + np.exp(0.25j * np.pi))
    assert "closed form" in result.method
