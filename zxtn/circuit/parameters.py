"""Angles that depend on free parameters, in a normal form in which equal polynomials are equal objects."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, NamedTuple

from zxtn.runtime import limits
from zxtn.runtime.arrays import ROUNDOFF
from zxtn.runtime.errors import InputError

if TYPE_CHECKING:
    from fractions import Fraction

FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan", "exp", "log", "sqrt")},
    **{"abs": abs, "floor": math.floor, "ceiling": math.ceil, "sign": lambda value: (value > 0) - (value < 0)},
    **{"atan2": math.atan2, "pow": math.pow, "mod": operator.mod, "times": operator.mul},
}
"""What `call` knows."""

_MOST_TERMS, _HIGHEST_DEGREE = 256, 8
"""A larger product is not multiplied out."""


class FreeParameterError(InputError):
    """A number was needed where a free parameter stands."""

    def __init__(self, names: Iterable[str], place: str = ""):
        listed = sorted(names)
        shown = ", ".join(listed[:8]) + f" and {len(listed) - 8} more" * (len(listed) > 8)
        super().__init__(f"{place}unbound parameter(s) {shown}; give each with --param NAME=VALUE or params=")


class Call(NamedTuple):
    """A function of angles, of which nothing is assumed but that equal arguments give equal values."""

    function: str
    arguments: tuple[Angle, ...]


Monomial = frozenset[tuple[str | Call, int]]
"""A product of parameters and calls, each with its power."""

ONE: Monomial = frozenset()


class Symbolic:
    """A sum of monomials with exact coefficients, not all of them constant. Arithmetic works on it as on a float."""

    __slots__ = ("_hash", "depth", "terms")

    def __init__(self, terms: Mapping[Monomial, Fraction], depth: int = 0):
        self.terms, self.depth = terms, depth
        self._hash: int | None = None

    @property
    def names(self) -> set[str]:
        """The parameters that it depends on."""
        names: set[str] = set()
        seen: set[str | Call] = set()
        waiting = [self]
        while waiting:
            for factor in {factor for monomial in waiting.pop().terms for factor, _ in monomial} - seen:
                seen.add(factor)
                if isinstance(factor, str):
                    names.add(factor)
                else:
                    waiting += [argument for argument in factor.arguments if isinstance(argument, Symbolic)]
        return names

    def __float__(self) -> float:
        raise FreeParameterError(self.names)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Symbolic) and self.terms == other.terms

    def __hash__(self) -> int:
        if self._hash is None:
            self._hash = hash(frozenset(self.terms.items()))
        return self._hash

    def __repr__(self) -> str:
        return f"<angle in {', '.join(sorted(self.names))}>"

    def __neg__(self) -> Angle:
        return self * -1

    def __abs__(self) -> Angle:
        return call("abs", self)

    def __add__(self, other: Angle) -> Angle:
        return total((self, other))

    def __sub__(self, other: Angle) -> Angle:
        return total((self, -other))

    def __rsub__(self, other: float) -> Angle:
        return total((-self, other))

    def __mul__(self, other: Angle | Fraction) -> Angle:
        if not isinstance(other, Symbolic):
            scale = _exact(other)
            return _angle({monomial: weight * scale for monomial, weight in self.terms.items()}, self.depth)
        if len(self.terms) * len(other.terms) > _MOST_TERMS or self._degree() + other._degree() > _HIGHEST_DEGREE:
            return call("times", self, other)
        terms: dict[Monomial, Fraction] = {}
        for first, weight in self.terms.items():
            for second, scale in other.terms.items():
                powers = dict(first)
                monomial = frozenset((powers | {part: powers.get(part, 0) + power for part, power in second}).items())
                terms[monomial] = terms.get(monomial, 0) + weight * scale
        return _angle(terms, max(self.depth, other.depth))

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: Angle) -> Angle:
        return self * (other**-1 if isinstance(other, Symbolic) else 1 / _exact(other))

    def __rtruediv__(self, other: float) -> Angle:
        return self**-1 * other

    def __mod__(self, other: Angle) -> Angle:
        return call("mod", self, other)

    def __rmod__(self, other: float) -> Angle:
        return call("mod", other, self)

    def __pow__(self, exponent: Angle) -> Angle:
        if isinstance(exponent, Symbolic) or exponent not in range(_HIGHEST_DEGREE + 1):
            return call("pow", self, exponent)
        return self * self ** (exponent - 1) if exponent else 1.0

    def __rpow__(self, base: float) -> Angle:
        return call("pow", base, self)

    def _degree(self) -> int:
        return max(sum(power for _, power in monomial) for monomial in self.terms)


Angle = float | Symbolic


def _exact(number: float | Fraction) -> Fraction:
    import fractions  # here, since most circuits have no parameters and it is slow to load

    if isinstance(number, float) and not math.isfinite(number):
        raise InputError("a number is too large")
    return fractions.Fraction(number)


def _angle(terms: dict[Monomial, Fraction], depth: int) -> Angle:
    terms = {monomial: weight for monomial, weight in terms.items() if weight}
    for weight in terms.values():
        top, bottom = weight.numerator.bit_length(), weight.denominator.bit_length()
        if top - bottom > 1000 or bottom > limits.INTEGER_BITS:
            raise InputError("the coefficient of a free parameter is too large, or needs too many digits")
    return Symbolic(terms, depth) if any(terms) else float(terms.get(ONE, 0))


def symbol(name: str) -> Symbolic:
    """The free parameter of this name."""
    return Symbolic({frozenset([(name, 1)]): _exact(1)})


def total(angles: Iterable[Angle]) -> Angle:
    """The sum, in time that is linear in the number of terms."""
    terms: dict[Monomial, Fraction] = {}
    depth = 0
    for angle in angles:
        depth = max(depth, getattr(angle, "depth", 0))
        for monomial, weight in angle.terms.items() if isinstance(angle, Symbolic) else [(ONE, _exact(angle))]:
            terms[monomial] = terms[monomial] + weight if monomial in terms else weight
    return _angle(terms, depth)


def call(function: str, *arguments: Angle) -> Angle:
    """One of the `FUNCTIONS`, which is evaluated at once if no argument is symbolic."""
    depths = [argument.depth for argument in arguments if isinstance(argument, Symbolic)]
    if not depths:
        return FUNCTIONS[function](*arguments)
    if len(arguments) != 1 + (function in ("atan2", "pow", "mod", "times")):
        raise InputError(f"{function} cannot take {len(arguments)} argument(s)")
    if max(depths) >= limits.NESTING:
        raise InputError(f"functions of free parameters are nested more than {limits.NESTING} deep, the limit")
    return Symbolic({frozenset([(Call(function, arguments), 1)]): _exact(1)}, max(depths) + 1)


class Values:
    """Evaluates angles at given values of their parameters."""

    def __init__(self, values: Mapping[str, float]):
        self._known: dict[str | Call, tuple[float, float]] = {name: (value, 0.0) for name, value in values.items()}

    def of(self, angle: Angle) -> tuple[float, float]:
        """An angle's value, and a bound on its rounding. Outside a function's domain, raises `InputError`."""
        if not isinstance(angle, Symbolic):
            return angle, 0.0
        parts, error = [], 0.0
        try:
            for monomial, weight in angle.terms.items():
                part, slack = float(weight), 0.0
                for factor, power in monomial:
                    value, doubt = self._factor(factor)
                    for _ in range(power):
                        part, slack = part * value, slack * (abs(value) + doubt) + abs(part) * doubt
                parts.append(part)
                error += slack + (2 + sum(power for _, power in monomial)) * ROUNDOFF * abs(part)
            if math.isfinite(error):
                return math.fsum(parts), error
        except (ValueError, ArithmeticError):
            pass
        raise InputError(f"an angle in {', '.join(sorted(angle.names))} has no finite value here")

    def _factor(self, factor: str | Call) -> tuple[float, float]:
        if isinstance(factor, Call) and factor not in self._known:
            function, found = FUNCTIONS[factor.function], [self.of(argument) for argument in factor.arguments]
            middle = [value for value, _ in found]
            result, error = function(*middle), 0.0
            for place, (value, doubt) in enumerate(found):
                ends = (function(*middle[:place], value + step * doubt, *middle[place + 1 :]) for step in (-2, 2))
                error += max(abs(end - result) for end in ends)
            self._known[factor] = result, error + 8 * ROUNDOFF * abs(result)
        return self._known[factor]
