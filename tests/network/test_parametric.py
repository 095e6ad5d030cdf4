"""Parametric cutting against the plain sum, exact contraction and dense matrices."""

from itertools import islice

import numpy as np
import pytest

import zxtn
from benchmarks.amplitudes import cubic, hypercube
from tests.network.graphs import exact_value, random_graph, seeds, value_of
from tests.rewrite.test_graph_rules import graph_tensor
from zxtn.circuit.phase import EIGHTH, QUARTER
from zxtn.diagram.graph import Box, Weight
from zxtn.network import planner
from zxtn.network.context import Context
from zxtn.network.engines import ENGINES
from zxtn.network.parametric import engine
from zxtn.network.parametric.engine import parametric_search
from zxtn.network.parametric.kernels import sum_branches
from zxtn.network.plan import Request
from zxtn.network.workers import Workers
from zxtn.rewrite import rules
from zxtn.runtime import jit
from zxtn.runtime.budget import Budget

UNBOUNDED = Request(1e9)


def best_job(graph, request=UNBOUNDED):
    return [offer.plan for offer in islice(parametric_search(graph, request, Budget()), 2) if offer.plan][-1].jobs[0]


def add_cubic_gadgets(graph, rng, count, controls):
    """CCZ and CS gates, each on one of the first `controls` spiders, as gadgets."""
    size = len(graph)
    for _ in range(count):
        legs = {int(rng.integers(controls)), *rng.integers(controls, size, size=2).tolist()}
        box = Box(sum(1 << leg for leg in legs), 0)
        graph.add_box(box, Weight(QUARTER * (len(legs) - 1)))
        if box in graph.boxes:
            rules.unfold_box(graph, box)


@pytest.mark.parametrize("seed", seeds(24))
def test_any_graph_gets_its_plain_sum(seed, monkeypatch):
    form = jit.compiled(sum_branches) if seed % 2 else sum_branches
    monkeypatch.setattr(engine, "for_steps", lambda *_: form)
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, int(rng.integers(4, 8)), 0.4, exact=True, ends=seed % 3)
    graph.phases[1] += int(rng.integers(EIGHTH)) * (seed % 4 == 0)
    plain = graph.copy()
    add_cubic_gadgets(graph, rng, 1, 2)
    if seed % 5 == 0:
        graph.add_box(Box(0b101, 0b1000), Weight(0, complex(*rng.normal(size=2))))
    ends = rng.integers(2, size=len(plain.ends)).tolist()
    value = value_of(best_job(graph, Request(1e9, longest_slice=rng.choice([3e-9, 1]))), ends)
    assert complex(value.scalar) == pytest.approx(graph_tensor(graph).reshape((2,) * len(ends))[tuple(ends)], abs=1e-10)


@pytest.mark.parametrize("count", [20, 64, 69, 70, 140])
def test_wide_clifford_remainders_are_exact(count):
    rng = np.random.default_rng(count)
    graph = random_graph(rng, count, 0.5, reach=6)
    graph.phases = (QUARTER * rng.integers(4, size=count)).tolist()
    graph.phases[:5] = [EIGHTH] * 5
    for spider in range(5, count, 3):
        graph.toggle_edge(spider % 5, spider)
    add_cubic_gadgets(graph, rng, 3, 5)
    job = best_job(graph)
    assert len(job.recipe["cut"]) + len(job.recipe["outer"]) <= 5
    assert value_of(job).scalar.exact() == exact_value(graph).exact()


@pytest.mark.parametrize("seed", seeds(24))
def test_each_kind_of_remainder_is_exact_over_many_vectors(seed):
    """The remainders are bipartite, real or complex in turn, and sparse enough for their ranks to differ by lane."""
    rng, kind, cuts, inner = np.random.default_rng(seed), seed % 3, 11, 4 + seed % 7
    graph, left = random_graph(rng, cuts + inner, 0), int(rng.integers(1, inner))
    graph.phases = [
        *(EIGHTH * rng.integers(8, size=cuts)).tolist(),
        *(2 * QUARTER * rng.integers(2, size=inner)).tolist(),
    ]
    indices = np.arange(1 << len(graph))
    eighths = sum((indices >> spider & 1) * (phase // EIGHTH) for spider, phase in enumerate(graph.phases))
    for hub, spider in [(hub, spider) for hub in (0, 1) for spider in range(2, len(graph))]:  # so that none is a leaf
        graph.toggle_edge(hub, spider)
        eighths = eighths + 4 * (indices >> hub & indices >> spider & 1)
    for _ in range(int(rng.integers(8, 40))):
        a, b = rng.permutation(cuts)[:2].tolist()
        u, v = (rng.permutation(inner)[:2] if kind else rng.integers([0, left], [left, inner])).tolist()
        u, v = u + cuts, v + cuts
        choices = [
            ((a, u, v), 4),
            ((a, u, v), 4),
            ((u, v), 4),
            ((a, b, u), 4),
            ((a, b), 2),
            ((a, u), 4 - 2 * (kind == 2)),
        ]
        legs, amount = choices[rng.integers(len(choices))]
        box = Box(sum(1 << leg for leg in legs), 0)
        eighths = eighths + amount * (indices & box.ones == box.ones)
        graph.add_box(box, Weight(amount * EIGHTH))
        if box in graph.boxes:
            rules.unfold_box(graph, box)
    singles = [[spider] for spider in range(cuts + inner)]
    assert len(engine.PhaseSum(graph).spiders) == len(singles)
    job = engine.parametric_job(
        graph, {"outer": singles[: seed % 2], "cut": singles[seed % 2 : cuts], "inner": singles[cuts:]}, UNBOUNDED
    )
    expected = np.bincount(eighths % 8, minlength=8) @ np.exp(0.25j * np.pi * np.arange(8))
    assert complex(value_of(job).scalar) == pytest.approx(expected, abs=1e-7)


def as_t_gates(circuit):
    """Each CCZ as seven T gates."""
    result = zxtn.Circuit(circuit.num_qubits)
    for operation in circuit.operations:
        if operation.name != "ccz":
            result.append(operation.name, *operation.qubits)
            continue
        a, b, c = operation.qubits
        steps = [("cx", b, c), ("tdg", c), ("cx", a, c), ("t", c), ("cx", b, c), ("tdg", c), ("cx", a, c), ("t", b)]
        for step in [*steps, ("t", c), ("cx", a, b), ("t", a), ("tdg", b), ("cx", a, b)]:
            result.append(*step)
    return result


@pytest.fixture
def only_parametric(monkeypatch):
    monkeypatch.setattr(planner, "ENGINES", {"parametric": ENGINES["parametric"]})
    monkeypatch.setattr("zxtn.queries.amplitude._WIDEST_STATE", 0)


@pytest.mark.parametrize("rewrite", [lambda circuit: circuit, as_t_gates])
def test_hypercube_amplitudes_match_qiskit(rewrite, only_parametric, tmp_path):
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import Statevector

    circuit = rewrite(hypercube(2)).append("s", 0).append("h", 0)
    reference = QuantumCircuit(12)
    for operation in circuit.operations:
        getattr(reference, operation.name)(*operation.qubits)
    state = Statevector(reference).data
    places = np.argsort(-abs(state))[[0, 40, 300]]
    outputs = [format(place, "012b")[::-1] for place in places]
    assert zxtn.amplitudes(circuit, outputs) == pytest.approx(state[places], abs=1e-14)
    assert complex(zxtn.exact_amplitude(circuit, outputs[1])) == pytest.approx(state[places[1]], abs=1e-14)
    for _ in range(2):
        assert zxtn.amplitude(circuit, outputs[2], checkpoint=tmp_path / "run") == pytest.approx(state[places[2]])


@pytest.mark.parametrize("seed", seeds(3))
def test_two_sides_are_found_again_among_t_gates(seed, monkeypatch):
    context, circuit = Context(Budget(), Workers()), as_t_gates(cubic(12, np.random.default_rng(seed)))
    diagram = zxtn.to_diagram(circuit).plug("0" * 36, "0" * 36)
    graph = planner.fully_reduced(planner.first_graph(diagram, context), True, context)
    mixed = best_job(graph)
    monkeypatch.setattr(engine, "_SIDES_SECONDS", 0)
    sided = best_job(graph)
    assert [job._polynomial(np.zeros(36, dtype=np.uint8))[1] for job in (mixed, sided)] == [0, 12]
    truth = zxtn.exact_amplitude(cubic(12, np.random.default_rng(seed)), "0" * 36)
    assert complex(value_of(sided).scalar) == complex(value_of(mixed).scalar) == complex(truth) != 0


def test_a_third_of_the_qubits_is_found_among_t_gates():
    rng, circuit = np.random.default_rng(0), zxtn.Circuit(42)
    for qubit in range(42):
        circuit.append("h", qubit)
    for _ in range(8):
        for node in range(14):
            circuit.append("ccz", 3 * node, 3 * node + 1, 3 * node + 2)
        for colour in range(3):
            for control, target in rng.permutation(14).reshape(-1, 2).tolist():
                circuit.append("cx", 3 * control + colour, 3 * target + colour)
    for qubit in range(42):
        circuit.append("h", qubit)
    context = Context(Budget(), Workers())
    diagram = zxtn.to_diagram(as_t_gates(circuit)).plug("0" * 42, "0" * 42)
    recipe = best_job(planner.fully_reduced(planner.first_graph(diagram, context), True, context)).recipe
    assert len(recipe["cut"]) + len(recipe["outer"]) == 14
