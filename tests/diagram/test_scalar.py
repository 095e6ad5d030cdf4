import cmath
import math

import pytest

from zxtn.circuit.phase import EIGHTH, HALF, RADIANS, phase_of
from zxtn.diagram.scalar import ONE, Scalar


def test_products_keep_their_complex_value():
    x, y = Scalar(3, phase_of(0.4), (1, -2, 0, 5), 0.3 - 1j), Scalar.of(7 + 2j, -5) * Scalar.one_plus(EIGHTH)
    omega = cmath.exp(0.25j * math.pi)
    expected = 2**1.5 * cmath.exp(0.4j) * (1 - 2 * omega + 5 * omega**3) * (0.3 - 1j) * (7 + 2j) * 2**-2.5 * (1 + omega)
    assert complex(x * y) == pytest.approx(expected, rel=1e-14)
    assert complex((x * y).conjugate()) == pytest.approx(expected.conjugate(), rel=1e-14)


def test_large_integers_that_cancel_keep_relative_accuracy():
    small = ONE
    for _ in range(1000):
        small *= Scalar(integer=(-1, 1, 0, -1))
    assert small.log2_magnitude == pytest.approx(1000 * math.log2(math.sqrt(2) - 1), rel=1e-14)


def test_exact_form_is_reduced():
    assert Scalar(-3, EIGHTH, (2, 0, 2, 0)).exact() == ((0, 0, 1, 0), 0)
    assert Scalar(-1).exact() == ((1, 0, 0, 0), 1)
    assert Scalar.one_plus(HALF).exact() == ((0, 0, 0, 0), 0)


def test_one_plus_is_accurate_near_its_zero():
    assert complex(Scalar.one_plus(HALF + 1000)) == pytest.approx(-1000j * RADIANS, rel=1e-12, abs=0)
