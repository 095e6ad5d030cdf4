import math
from xml.etree import ElementTree

import numpy as np
import opt_einsum
import pytest
import pyzx
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import zxtn
from tests.oracles import CLIFFORD_T, HADAMARD, circuit_matrix, diagram_matrix, random_circuit, random_diagram
from tests.pairs import logical_matrix, routed
from zxtn import Circuit, zx
from zxtn.rewrite.fusion import fuse
from zxtn.rewrite.strategies import Level, reduced
from zxtn.runtime.budget import Budget

close = np.testing.assert_allclose


def pyzx_matrix(diagram):
    """PyZX's tensor. It is given a bare wire between boundaries as a spider with two legs."""
    wrapped = zx.wire(len(diagram.inputs)) >> diagram >> zx.wire(len(diagram.outputs))
    graph = pyzx.Graph.from_json(zxtn.dumps(wrapped, "json"))
    return pyzx.tensorfy(graph, strategy="naive").reshape(2 ** len(diagram.outputs), -1)


@pytest.mark.parametrize("seed", range(60))
def test_matrix_agrees_with_tokens_and_pyzx_before_and_after_rewriting(seed):
    rng = np.random.default_rng(seed)
    diagram = random_diagram(rng, *rng.integers(3, size=2).tolist(), int(rng.integers(1, 6)))
    expected = diagram_matrix(diagram)
    rewritten = [reduced(fuse(diagram), level, Budget()).to_diagram(len(diagram.outputs)) for level in Level]
    for each in [diagram, *rewritten]:
        close(zxtn.matrix(each), expected, atol=1e-10)
        if len(each.edges) <= 24:
            close(zx.TokenMachine(each).matrix(), expected, atol=1e-10)
            close(pyzx_matrix(each), expected, atol=1e-10)


@pytest.mark.parametrize("seed", range(15))
def test_composition_follows_the_matrices(seed):
    rng = np.random.default_rng(seed)
    a, b = random_diagram(rng, 2, 2, 3), random_diagram(rng, 2, 1, 3)
    x, y = diagram_matrix(a), diagram_matrix(b)
    for diagram, expected in [
        (a >> b, y @ x),
        (a @ b, np.kron(x, y)),
        (b.adjoint(), y.conj().T),
        (b.transpose(), y.T),
        (b.conjugate(), y.conj()),
        ((2 - 1j) * b, (2 - 1j) * y),
        (a.trace(), [[np.trace(x)]]),
        (a.trace([1]), np.einsum("ajbj", x.reshape(2, 2, 2, 2))),
        (a.plug("-?", "?1"), np.einsum("aij,i->aj", x.reshape(2, 2, 2, 2)[:, 1], HADAMARD[1])),
        (a.doubled([0]), np.einsum("kab,kcd->acbd", x.reshape(2, 2, 4), x.conj().reshape(2, 2, 4)).reshape(4, 16)),
    ]:
        close(zxtn.matrix(diagram), expected, atol=1e-10)
    close(diagram_matrix(a), x)


def test_generators():
    close(zxtn.matrix(zx.z_spider(1, 2, 0.3)), [[1, 0], [0, 0], [0, 0], [0, np.exp(0.3j)]], atol=1e-15)
    close(zxtn.matrix(zx.x_spider(1, 1, math.pi)), [[0, 1], [1, 0]], atol=1e-15)
    close(zxtn.matrix(zx.h_box(2, 0, 3j)), [[1, 1, 1, 3j]])
    close(zxtn.matrix(zx.hadamard()), HADAMARD)
    close(zxtn.matrix(zx.swap()), np.eye(4)[[0, 2, 1, 3]])
    close(zxtn.matrix(zx.cap() >> zx.cup()), [[2]])
    close(zxtn.matrix((zx.wire() @ zx.cap()) >> (zx.cup() @ zx.wire())), np.eye(2))
    close(zxtn.matrix(zx.empty()), [[1]])
    with pytest.raises(zxtn.InputError, match="cannot join 2 output"):
        zx.cap() >> zx.wire()
    with pytest.raises(zxtn.InputError, match="need 1 character"):
        zx.wire().plug("00")


def test_tokens_can_be_stepped_from_an_input_or_any_edge():
    diagram = zx.z_spider(1, 2, 0.5) >> zx.hadamard() @ zx.x_spider(1, 1, 0.2)
    expected = diagram_matrix(diagram)
    machine = zx.TokenMachine(diagram, input=0, bit=1)
    assert machine.step()
    assert [(len(tokens), weight) for tokens, weight in machine.state.items()] == [(2, pytest.approx(np.exp(0.5j)))]
    close(machine.matrix(), expected * [0, 1], atol=1e-14)
    for edge in range(len(machine.edges)):
        close(zx.TokenMachine(diagram, edge=edge).matrix(), expected, atol=1e-14)


def test_circuit_matrices_follow_layouts_and_refuse_to_be_huge():
    rng = np.random.default_rng(0)
    circuit = routed(random_circuit(rng, 4, 20), rng)
    circuit.ancillas = {1: 1}
    expected = logical_matrix(circuit, 4)[..., 1, :, :].reshape(16, 8)
    close(zxtn.matrix(circuit), expected, atol=1e-12)
    close(zxtn.matrix(zxtn.to_diagram(circuit)), expected, atol=1e-12)
    with pytest.raises(zxtn.OutOfBudgetError, match=r"2\^30 by 2\^30 entries takes .* TiB"):
        zxtn.matrix(Circuit(30))


@pytest.mark.parametrize("seed", range(8))
def test_exported_networks_keep_their_scalar(seed):
    diagram = random_diagram(np.random.default_rng(seed), 1, 2, 5)
    expected = diagram_matrix(diagram)
    close(opt_einsum.contract(*zxtn.to_einsum(diagram)).reshape(4, 2), expected, atol=1e-10)
    close(zxtn.to_quimb(diagram).contract(output_inds=["k0", "k1", "b0"]).data.reshape(4, 2), expected, atol=1e-10)


def test_proportional_needs_no_matrix():
    circuit = random_circuit(np.random.default_rng(0), 40, 300, (*CLIFFORD_T, "rz"))
    diagram = zxtn.to_diagram(circuit)
    assert zxtn.proportional((2 + 3j) * diagram, 0.5j * diagram) == pytest.approx((2 + 3j) / 0.5j)
    assert zxtn.proportional(diagram, circuit.append("t", 3)) is None
    zero = zx.z_spider(0, 0, math.pi) @ zx.wire()
    assert (zxtn.proportional(zero, zx.wire()), zxtn.proportional(zx.wire(), zero)) == (0, None)


@pytest.mark.parametrize("seed", range(20))
def test_diagrams_are_scored_by_the_angle_between_them(seed):
    rng = np.random.default_rng(seed)
    a, b = random_diagram(rng, 1, 2, 4), random_diagram(rng, 1, 2, 4)
    x, y = diagram_matrix(a), diagram_matrix(b)
    assert zxtn.trace(a, b) == pytest.approx(np.vdot(x, y) / 2, abs=1e-10)
    if min(np.abs(x).max(), np.abs(y).max()) < 1e-12:
        with pytest.raises(zxtn.InputError, match="is zero"):
            zxtn.compare(a, b)
        return
    cosine = np.vdot(x, y) / np.linalg.norm(x) / np.linalg.norm(y)
    result = zxtn.compare(a, b)
    assert result.trace == pytest.approx(cosine, abs=1e-10)
    assert (
        result.distance_bounds[0] - 1e-7 <= math.sqrt(max(0, 1 - abs(cosine) ** 2)) <= result.distance_bounds[1] + 1e-7
    )
    assert zxtn.compare(a, 3j * a).verdict == "equivalent"


@pytest.mark.parametrize("seed", range(12))
def test_marginals_match_qiskit(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr("zxtn.queries.semantics._WIDEST_STATE", 0)
    rng = np.random.default_rng(seed)
    circuit = random_circuit(rng, 5, 25, (*CLIFFORD_T, "ry", "cp"))
    outcome = "".join(rng.choice(list("01??"), 5))
    asked = [qubit for qubit in range(5) if outcome[qubit] != "?"]
    chances = Statevector(QuantumCircuit.from_qasm_str(zxtn.dumps(circuit, "qasm2"))).probabilities(asked[::-1])
    expected = chances[int("0" + outcome.replace("?", ""), 2)]
    assert zxtn.probability(circuit, outcome) == pytest.approx(expected, abs=1e-12)
    assert zxtn.probability(zxtn.to_diagram(circuit), outcome) == pytest.approx(expected, abs=1e-12)


def test_marginals_of_a_wide_state_and_of_a_dynamic_circuit():
    ghz = Circuit(200).append("h", 0)
    for qubit in range(199):
        ghz.append("cx", qubit, qubit + 1)
    assert [zxtn.probability(ghz, first + "?" * 198 + "1") for first in "10"] == pytest.approx([0.5, 0])
    dynamic = "qreg q[2]; creg c[1]; ry(1) q[0]; measure q[0] -> c[0]; reset q[0]; if(c==1) x q[1];"
    assert zxtn.probability(dynamic, "01") == pytest.approx(math.sin(0.5) ** 2)


def test_pictures_are_well_formed_and_keep_names_as_text():
    diagram = random_diagram(np.random.default_rng(0), 2, 2, 6)
    diagram.name, diagram.symbols = "<script>&\udc80\x01", {0: '"><b>'}
    texts = [element.text for element in ElementTree.fromstring(diagram._repr_svg_()).iter() if element.text]
    assert any(text.startswith("<script>&") for text in texts)
    assert '"><b>' in texts
    a = random_circuit(np.random.default_rng(0), 6, 60, CLIFFORD_T)
    b = Circuit(6, list(a.operations)).append("rz", 2, params=[0.25])
    assert "on qubits" in zxtn.draw(a, b)
    assert "nothing is left" in zxtn.draw(a, a)
    assert zxtn.draw(a, b).count("<circle") < 20 < zxtn.draw(a).count("<circle")
    assert "<b>different</b>" in zxtn.compare(a, b)._repr_html_()
    close(zxtn.matrix(a), circuit_matrix(a), atol=1e-12)
