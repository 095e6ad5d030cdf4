import numpy as np
import pytest

from tests.oracles import circuit_matrix
from zxtn.circuit.circuit import Circuit
from zxtn.formats.load import load
from zxtn.runtime.errors import InputError

QC = "# note\n.v a b c\n.i a c\n.o a b c\nBEGIN pair(x, y)\ntof x y\nT* y\nEND pair\n"
QC += "BEGIN\nH b\nZd a b c\npair c a\nEND\n"
REAL = ".version 2.0\n.numvars 3\n.variables a b c\n.constants -1-\n.garbage 1--\n"
REAL += ".begin\nt3 -a b c\nf3 c a b\nv+ a b\np3 a b c\n.end"


def test_qc():
    circuit = load(QC)
    expected = Circuit(3).append("h", 1).append("ccz", 0, 1, 2).append("cx", 2, 0).append("tdg", 0)
    np.testing.assert_allclose(circuit_matrix(circuit), circuit_matrix(expected), atol=1e-14)
    assert (circuit.ancillas, circuit.lines) == ({1: 0}, [10, 11, 12, 12])


def test_real():
    circuit = load(REAL)
    expected = Circuit(3).append("x", 0).append("ccx", 0, 1, 2).append("x", 0).append("cswap", 2, 0, 1)
    expected.append("sxdg", 0, 1, controls=1).append("ccx", 0, 1, 2).append("cx", 0, 1)
    np.testing.assert_allclose(circuit_matrix(circuit), circuit_matrix(expected), atol=1e-14)
    assert (circuit.ancillas, circuit.garbage) == ({1: 1}, {0})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (QC.replace("H b", "H d"), "text:10: unknown wire 'd'"),
        (QC.replace("H b", "Q b"), "text:10: unknown gate 'Q'"),
        (QC.replace("H b", "tof b b"), "text:10: the wire 'b' is named twice"),
        (QC.removesuffix("END\n"), "ends before"),
        (REAL.replace("numvars 3", "numvars 4"), "says '4'"),
        (REAL.replace("t3", "t2"), "text:7: t2 takes 2"),
        (REAL.replace("-1-", "-1"), "text:4: expected"),
    ],
    ids=range(7),
)
def test_bad_files(text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)
