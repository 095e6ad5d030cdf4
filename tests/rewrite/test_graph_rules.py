from collections import Counter

import numpy as np
import pytest

from tests.oracles import CLIFFORD_T, circuit_matrix, diagram_matrix, random_circuit, random_diagram
from zxtn import zx
from zxtn.circuit.phase import HALF
from zxtn.diagram.compose import plug
from zxtn.diagram.diagram import X_SPIDER, Z_SPIDER
from zxtn.diagram.from_gates import circuit_diagram
from zxtn.diagram.graph import Graph
from zxtn.rewrite import fusion, rules
from zxtn.rewrite.fusion import fuse
from zxtn.rewrite.strategies import Level, reduced
from zxtn.runtime.budget import Budget
from zxtn.runtime.journal import Journal

RULES = [
    *("remove_isolated", "copy_state", "remove_identity", "complement", "pivot"),
    *("pivot_to_gadget", "flip_gadget", "fuse_gadgets", "unfold_box"),
]


def graph_tensor(graph: Graph):
    """The sum that defines a graph, term by term."""
    spiders = graph.spiders()
    terms = np.arange(2 ** len(spiders))
    bits = {spider: terms >> place & 1 for place, spider in enumerate(spiders)}
    values = np.full(len(terms), complex(graph.scalar))
    for spider, bit in bits.items():
        values *= np.exp(2j * np.pi * graph.phases[spider] / 2**60 * bit)
        for other in spiders:
            if other < spider and graph.neighbours[spider] >> other & 1:
                values *= 1 - 2 * (bit & bits[other])
    for box, weight in graph.boxes.items():
        wanted = [bits[s] == box.ones >> s & 1 for s in spiders if (box.ones | box.zeros) >> s & 1]
        values[np.all(wanted, axis=0)] *= weight.value
    tensor = np.zeros(2 ** len(graph.ends), dtype=complex)
    np.add.at(tensor, sum((bits[end] << place for place, end in enumerate(graph.ends[::-1])), 0 * terms), values)
    return tensor


def samples(count):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        yield random_diagram(rng, *rng.integers(3, size=2), rng.integers(1, 8))
        if seed % 8 == 2:  # two gadgets on the parity of three open spiders
            diagram = zx.z_spider(0, 1) @ zx.z_spider(0, 1) @ zx.z_spider(0, 1)
            targets = [vertex for vertex, kind in enumerate(diagram.kinds) if kind == Z_SPIDER]
            for _ in range(2):
                hub = diagram.add_vertex(X_SPIDER, HALF * int(rng.integers(2)))
                for other in (*targets, diagram.add_vertex(Z_SPIDER, int(rng.integers(2 * HALF)))):
                    diagram.add_edge(hub, other)
            yield diagram
        if seed % 4 == 1:
            yield circuit_diagram(random_circuit(rng, 3, 12, ("h", "cx", "cz", "z")))
        if seed % 4 == 0:
            yield circuit_diagram(random_circuit(rng, 3, 6, (*CLIFFORD_T, "cp", "rzz", "rzz")))


def test_each_use_of_each_rule_keeps_the_complex_tensor(monkeypatch):
    checked = Counter()

    def checking(name, rule):
        def apply(graph, *where):
            before = graph_tensor(graph) if len(graph) <= 11 else None
            touched = rule(graph, *where)
            if before is not None and len(graph) <= 14:
                np.testing.assert_allclose(graph_tensor(graph), before, atol=1e-10, err_msg=name)
                checked[name] += bool(np.abs(before).max() > 1e-6)
            return touched

        return apply

    for name in RULES:
        monkeypatch.setattr(rules, name, checking(name, getattr(rules, name)))
    for diagram in samples(600):
        reduced(fuse(diagram), Level.BOUNDARY, Budget())
    assert min(checked[name] for name in RULES) >= 3, checked


@pytest.mark.parametrize("level", Level)
def test_each_strategy_keeps_the_matrix(level):
    for diagram in samples(120):
        graph = reduced(fuse(diagram), level, Budget())
        expected = diagram_matrix(diagram)
        np.testing.assert_allclose(diagram_matrix(graph.to_diagram(len(diagram.outputs))), expected, atol=1e-10)


def test_the_journal_names_every_rule():
    journal = Journal(enabled=True)
    for diagram in samples(300):
        reduced(fuse(diagram, journal), Level.BOUNDARY, Budget(), journal)
    assert {rule for stage in journal.entries for rule in stage.rule_counts} >= {
        *("fusion", "identity removal", "colour change", "Hopf", "copy", "π-commutation", "bialgebra", "pivot"),
        *("local complementation", "boundary pivot", "gadget pivot", "gadget fusion"),
    }


@pytest.mark.parametrize("seed", range(5))
def test_a_long_clifford_amplitude_reduces_to_its_value_in_chunks(seed, monkeypatch):
    monkeypatch.setattr(fusion, "_CHUNK", 20)
    circuit = random_circuit(np.random.default_rng(seed), 5, 300, ("h", "s", "cx", "cz", "y", "sx"))
    column = circuit_matrix(circuit)[:, 0]
    row = int(np.abs(column).argmax())
    graph = reduced(fuse(plug(circuit_diagram(circuit), "00000", f"{row:05b}")), Level.FULL, Budget())
    assert len(graph) == 0
    assert complex(graph.scalar) == pytest.approx(column[row])
