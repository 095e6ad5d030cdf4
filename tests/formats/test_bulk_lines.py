"""Lines read in bulk mean what they mean one by one."""

import numpy as np
import pytest

import zxtn
from tests.oracles import circuit_matrix
from zxtn.circuit.lowering import NotUnitaryError, lower
from zxtn.circuit.packing import PackedOperations
from zxtn.formats.load import load_all
from zxtn.formats.qasm import bulk_lines
from zxtn.runtime import jit
from zxtn.runtime.budget import Budget

ODD_LINES = [
    "\n".join(f"mine(pi/{part}) q[{part % 4}];" for part in range(1, 12)),
    *("mine(0.25) q[2];\nmine(1) q[0];", "wipe q[0];", "syc q[0],q[1];", "barrier q[1];"),
    *("", "// note (1.5)", "h q;", "rz(pi/2) q[0]; // (1)", "x q[1]; // (2)", "x q[1]; // [3]", "mine(0.5) q[2];"),
    *("rz( 1e-3 ) q[0];", "rz(1+2) q[0];", "rz(- 1) q[0];", "rz(1.) q[0]; x q[0];", "h q[2]; // é", "x() q[0];"),
    *(
        "rz(1)\nq[0];",
        "/*\nrz(1) q[0];\ncx q[1],q[1];\n*/",
        "measure q[0] -> c[0];",
        "rz(1e-200) q[1];",
        "rz(-0) q[1];",
    ),
    *("u3(pi/2,0.5*pi,pi*-2) q[1];", "rz(3*pi/4) q[3];", "rz(pi* 2) q[0];", "rz(pi*2*pi) q[0];", "rz(.5) q[03];"),
    *("cx r[1],q[1];", "cx r[0],q[3];", "cx one,q[0];", "h one[0];", "cx pair[0],q[0];", "c3x q[0],q[1],q[2],q[3];"),
    *("cu3(1,2,3) q[0],q[1];", "if (c[0] != c[1]) cx q[0],q[1];", "reset q[1];", "h wide;", "ccx q[2], r[0], q[0];"),
]
BAD_LINES = [
    *("two q[1],r[2];", "two q[1],q[1];", "two q[1];"),
    *("rz(1e) q[0];", "rz(1e999) q[0];", "rz(1,2) q[0];", "u3(1,,2) q[0];", "rz(0.5) q[7];", "cx q[1],q[1];"),
    *(
        "cx r[2],q[0];",
        "cx pair[0],q[2];",
        "c3x q[0],q[1],q[2],q[0];",
        "rz(2*pie) q[0];",
        "h q[9999999999];",
        "h c[0];",
    ),
]
HEAD = """include "qelib1.inc"; qreg q[4]; qreg r[2]; qubit one; qreg wide[1100]; creg c[2]; let pair = q[2:3];
gate mine(t) a { rx(t) a; }
gate two a, b { mine(0.3) b; ctrl @ ry(2) b, a; gphase(1); pow(0.3) @ h a; }
gate wipe a { reset a; }
cx r[0],q[1];\ncx pair[0],q[1];\nc3x q[1],q[0],q[2],q[3];
"""


def gate_lines(rng, count):
    def line():
        a, b = rng.permutation(4)[:2]
        x, y, z = np.round(rng.normal(size=3), rng.choice([0, 17])).tolist()
        forms = [f"cx q[{a}],q[{b}];", f"rz({x}*pi) q[{a}];", f"u3({x}, {y},pi*{z}) q[{b}];", f"sx q[{a}];"]
        return [*forms, f"cp({x}) q[{a}], q[{b}];"][rng.integers(5)]

    return [line() for _ in range(count)]


def text_of(rng, extra):
    lines = gate_lines(rng, 150)
    lines[::15] = [f"two q[{a}],r[{b}];" for a, b in rng.integers(2, size=(10, 2)).tolist()]
    for odd in extra:
        lines.insert(rng.integers(20, 150), odd)
    return HEAD + "\n".join(lines)


def outcome(text):
    """What a user gets, and the primitives of the circuit while it is still packed."""
    try:
        circuit, (packed,) = zxtn.load(text), load_all([text], None, Budget(), packed=True)
    except zxtn.InputError as error:
        return str(error)
    assert type(circuit.operations) is type(circuit.lines) is list
    try:
        lowered = lower(packed)
        primitives = list(lowered.gates), lowered.phase, lowered.measured, pytest.approx(lowered.error, 1e-9, 0)
    except NotUnitaryError as error:
        primitives = str(error)
    return repr(circuit.operations), circuit.lines, circuit.warnings, pytest.approx(circuit.error, 1e-9, 0), primitives


@pytest.fixture
def always_in_bulk(monkeypatch):
    def enable(form=jit.compiled):
        monkeypatch.setattr(bulk_lines, "repays_compiling", lambda *_: True)
        monkeypatch.setattr(bulk_lines, "compiled", form)
        monkeypatch.setattr(bulk_lines, "_FEW_SHAPES", 999)

    return enable


@pytest.mark.parametrize("form", [jit.compiled, lambda kernel: kernel], ids=["compiled", "interpreted"])
def test_bulk_reading_gives_the_same_operations_lines_and_errors(form, monkeypatch, always_in_bulk):
    rng, extras = np.random.default_rng(0), [[], ODD_LINES, ["gate sx a { h a; }"], ["const float pi = 3;"]]
    texts = [text_of(rng, extra) for extra in [*extras, *([odd] * 2 for odd in ODD_LINES + BAD_LINES)]]
    texts.append("OPENQASM 3;\n" + "\n".join(gate_lines(rng, 150)).replace("q[", "$").replace("]", ""))
    monkeypatch.setattr(bulk_lines, "repays_compiling", lambda *_: False)
    expected = [*map(outcome, texts)]
    assert [isinstance(each, str) for each in expected].count(True) == len(BAD_LINES)
    always_in_bulk(form)
    monkeypatch.setattr(bulk_lines, "_SHAPES_PER_CHECK", 3)
    assert [*map(outcome, texts)] == expected


def test_a_measured_pair_is_compared_without_listing_its_gates(always_in_bulk, monkeypatch):
    always_in_bulk()
    a, b = ("qreg q[4];\ncreg c[4];\n" + "\n".join(gate_lines(np.random.default_rng(0), n)) for n in (100, 100))
    b += "\ncp(1e-3) q[0], q[1];"
    u, v = (circuit_matrix(zxtn.load(text)) for text in (a, b))
    monkeypatch.setattr(PackedOperations, "_listed", None)
    result = zxtn.compare(*(text + "\nmeasure q -> c;" for text in (a, b)), tolerance=1e-2)
    assert result.trace == pytest.approx(np.vdot(u, v) / 16, abs=1e-10)
