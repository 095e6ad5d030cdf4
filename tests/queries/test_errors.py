"""The error bounds of amplitudes and probabilities, and what their reports say."""

import json
import pickle

import numpy as np
import pytest

import zxtn
from benchmarks.amplitudes import doped
from tests.network.graphs import seeds
from tests.oracles import CLIFFORD_T, circuit_matrix, random_circuit
from tests.queries.test_amplitude import bits, iqp
from zxtn.cli.main import main
from zxtn.network import planner
from zxtn.network.engines import ENGINES


@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize("engine", ["tree", "rank", "parametric", "cutting", "state vector"])
def test_each_engine_finds_the_exact_value_within_its_error(engine, seed, monkeypatch):
    rng = np.random.default_rng(seed)
    circuit = random_circuit(rng, 7, 70, (*CLIFFORD_T, "h", "t"))
    output = bits(rng, 7)
    truth = complex(zxtn.exact_amplitude(circuit, output))
    assert truth == pytest.approx(circuit_matrix(circuit)[int(output, 2), 0], abs=1e-12)
    if engine in ENGINES:
        monkeypatch.setattr(planner, "ENGINES", {engine: ENGINES[engine]})
        monkeypatch.setattr(planner, "repays_compiling", lambda *_: True)
        monkeypatch.setattr("zxtn.queries.amplitude._WIDEST_STATE", 0)
        monkeypatch.setattr("zxtn.queries.semantics._WIDEST_STATE", 0)
    value, chance = zxtn.amplitude(circuit, output), zxtn.probability(circuit, output)
    assert abs(value - truth) <= value.error < 1e-9
    assert abs(chance - abs(truth) ** 2) <= chance.error < 1e-9


@pytest.mark.parametrize("seed", seeds(6))
def test_marginals_of_circuits_and_diagrams_are_within_their_error(seed):
    circuit = random_circuit(np.random.default_rng(seed), 4, 25)
    truth = (abs(circuit_matrix(circuit)[:, 0]) ** 2).reshape(2, 2, 2, 2)[0, :, 1].sum()
    for source in (circuit, zxtn.to_diagram(circuit)):
        chance = zxtn.probability(source, "0?1?")
        assert abs(chance - truth) <= chance.error + 2e-15 < 1e-8


def test_a_tight_bound_is_narrower_and_still_holds(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(planner, "ENGINES", {"rank": ENGINES["rank"]})
    monkeypatch.setattr(planner, "repays_compiling", lambda *_: True)
    monkeypatch.setattr("zxtn.queries.amplitude._WIDEST_STATE", 0)
    monkeypatch.setattr("zxtn.network.rank.job._MOST_QUICK_LOSS", 99)
    circuit, output = doped(20, 260, np.random.default_rng(0)), "0" * 20
    truth = complex(zxtn.exact_amplitude(circuit, output))
    (tmp_path / "a.qasm").write_text(zxtn.dumps(circuit, "qasm2"))
    assert main(["amplitude", str(tmp_path / "a.qasm"), output, "--tight", "--json"]) == 0
    free, printed = zxtn.amplitude(circuit, output), json.loads(capsys.readouterr().out)
    assert printed["arithmetic_error"] < free.arithmetic_error / 2
    for value in (zxtn.amplitude(circuit, output, tight=True), *zxtn.amplitudes(circuit, [output], tight=True)):
        assert abs(value - truth) <= value.error
        assert value.arithmetic_error < free.arithmetic_error / 2


def test_the_results_are_still_plain_numbers():
    value, chance = zxtn.amplitude("qreg q[1]; h q[0]; t q[0];", "1"), zxtn.probability("qreg q[1]; h q[0];", "1")
    assert isinstance(value, complex)
    assert repr(value) == repr(complex(value))
    assert json.loads(json.dumps(chance)) == pytest.approx(0.5)
    assert np.array([value]).dtype == complex
    assert [(copy, copy.error) for copy in pickle.loads(pickle.dumps([value, chance]))] == [
        (value, value.error),
        (chance, chance.error),
    ]


def report(capsys, tmp_path, text, command, *words):
    (tmp_path / "c.qasm").write_text(text)
    assert main([command, str(tmp_path / "c.qasm"), *words]) == 0
    return capsys.readouterr().out


def test_a_value_lost_in_its_rounding_says_so(capsys, tmp_path):
    text = "qreg q[1]; rx(0.3) q[0]; ry(0.4) q[0]; ry(-0.1) q[0]; ry(-0.3) q[0]; rx(-0.3) q[0];"
    for command in ("amplitude", "probability"):
        assert "cannot be told from zero" in report(capsys, tmp_path, text, command, "1")
        assert "cannot be told" not in report(capsys, tmp_path, text, command, "0")
        data = json.loads(report(capsys, tmp_path, text, command, "1", "--json"))
        assert data["may_be_zero"]
        assert 0 < data["error"] < 1e-12


def test_an_amplitude_below_the_range_of_floats_has_an_error_above_zero():
    value = zxtn.amplitude("qreg q[2400]; h q;", "0" * 2400)
    assert value == 0 < value.error
    assert not value.may_be_zero


def test_warnings_from_reading_are_passed_on():
    circuit = zxtn.Circuit(1, warnings=("read one way",))
    assert zxtn.amplitude(circuit, "0").warnings == zxtn.probability(circuit, "0").warnings == ("read one way",)


def test_opening_resets_clear_the_input():
    circuit = zxtn.Circuit(2, input_layout=(1, 0)).append("reset", 0).append("reset", 0).append("h", 0).append("s", 0)
    assert zxtn.amplitudes(circuit, ["11", "01"], "11") == pytest.approx([1j * 0.5**0.5, 0])
    with pytest.raises(zxtn.InputError, match="a reset is not unitary"):
        zxtn.amplitude(circuit.append("reset", 0), "00")


def test_a_plan_far_beyond_the_timeout_still_fits_its_memory():
    forecast = zxtn.plan(iqp(90), "0" * 90, timeout=3, memory="64M")
    assert forecast.bytes <= 64 << 20
    assert forecast.seconds > 100
