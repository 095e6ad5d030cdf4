"""Arithmetic in OpenQASM, parsed into functions of the names in scope."""

import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

from zxtn.formats.qasm.tokens import Tokens
from zxtn.formats.text import shown
from zxtn.runtime import limits
from zxtn.runtime.errors import InputError

Scope = Mapping[str, Any]
Expression = Callable[[Scope], float]

CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau, "euler": math.e, "ℇ": math.e}
CONSTANTS |= {"true": 1, "false": 0}
DIVISION = "/"
"""A scope holds the meaning of integer / integer under this key. It is real division if there is none."""

_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "log", "sqrt", "asin", "acos", "atan")},
    **{"ln": math.log, "arcsin": math.asin, "arccos": math.acos, "arctan": math.atan, "abs": abs},
    **{"floor": math.floor, "ceiling": math.ceil, "mod": operator.mod, "pow": math.pow, "float": float, "int": int},
}


class UnboundError(InputError):
    """An expression uses a name that has no value."""

    def __init__(self, name: str):
        super().__init__(f"{shown(name)} is not defined")
        self.name = name


def truncating_division(top: int, bottom: int) -> int:
    return abs(top) // abs(bottom) * (1 if (top < 0) == (bottom < 0) else -1)


def whole_division(top: int, bottom: int) -> int:
    """OpenQASM 3 truncates here, which authors of angles seldom mean, so a remainder is refused."""
    if top % bottom:
        raise InputError(f"{top}/{bottom} is integer division in OpenQASM 3; write {top}.0/{bottom} for the fraction")
    return top // bottom


def evaluate(expression: Expression, scope: Scope) -> float:
    """The finite value of an expression."""
    try:
        value = expression(scope)
        if isinstance(value, int) or math.isfinite(value):
            return value
    except InputError:
        raise
    except ZeroDivisionError:
        raise InputError("division by zero") from None
    except (ValueError, TypeError):
        raise InputError("a function or a power has arguments outside its domain") from None
    except OverflowError:
        pass
    raise InputError("a number is too large")


def evaluate_real(expression: Expression, scope: Scope) -> float:
    value = evaluate(expression, scope)
    if abs(value) > 1e308:
        raise InputError("a number is too large")
    return float(value)


def _power(base: float, exponent: float) -> float:
    if isinstance(base, int) and isinstance(exponent, int) and exponent >= 0:
        if (abs(base).bit_length() - 1) * exponent > limits.INTEGER_BITS:
            raise OverflowError
        return _bounded(base**exponent)
    return math.pow(base, exponent)


def _bounded(value: float) -> float:
    if value.bit_length() > limits.INTEGER_BITS if isinstance(value, int) else not math.isfinite(value):
        raise OverflowError
    return value


_BINARY: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": operator.mod,
}


class ExpressionParser:
    """Parses expressions from tokens."""

    def __init__(self, tokens: Tokens):
        self.tokens = tokens
        self.caret_is_power = True

    def expression(self) -> Expression:
        return self._chain(("+", "-"), self._term)

    def expressions(self, closer: str) -> list[Expression]:
        """A list with commas, up to and including its closing bracket."""
        found = []
        while not self.tokens.accept(closer):
            found.append(self.expression())
            if self.tokens.peek() != closer and not self.tokens.accept(","):
                raise self.tokens.unexpected(f"',' or {closer!r}")
        return found

    def _term(self) -> Expression:
        return self._chain(("*", "/", "%"), self._signed)

    def _chain(self, symbols: tuple[str, ...], operand: Callable[[], Expression]) -> Expression:
        first, rest = operand(), []
        while self.tokens.peek() in symbols:
            rest.append((self.tokens.take(), operand()))

        def chain(scope: Scope) -> float:
            value = first(scope)
            for symbol, expression in rest:
                other = expression(scope)
                integers = symbol == "/" and isinstance(value, int) and isinstance(other, int)
                value = _bounded((scope.get(DIVISION, operator.truediv) if integers else _BINARY[symbol])(value, other))
            return value

        return chain if rest else first

    def _signed(self) -> Expression:
        tokens = self.tokens
        if tokens.peek() in ("-", "+"):
            sign = -1 if tokens.take() == "-" else 1
            with tokens.nested():
                inner = self._signed()
            return lambda scope: sign * inner(scope)
        base = self._atom()
        if tokens.peek() not in ("^", "**"):
            return base
        if tokens.take() == "^" and not self.caret_is_power:
            raise tokens.error("^ is exclusive or in OpenQASM 3; write ** for a power")
        with tokens.nested():
            exponent = self._signed()
        return lambda scope: _power(base(scope), exponent(scope))

    def _atom(self) -> Expression:
        tokens = self.tokens
        token = tokens.peek()
        if tokens.accept("("):
            with tokens.nested():
                inner = self.expression()
            tokens.expect(")")
            return inner
        if token != "." and token[:1] in tuple("0123456789."):
            number = self._number(tokens.take())
            return lambda scope: number
        if not token.isidentifier():
            raise tokens.unexpected("a number or a name")
        tokens.take()
        if token in _FUNCTIONS and tokens.accept("("):
            with tokens.nested():
                arguments = self.expressions(")")
            return lambda scope: _FUNCTIONS[token](*(argument(scope) for argument in arguments))

        def look_up(scope: Scope) -> float:
            value = scope.get(token, CONSTANTS.get(token))
            if value is None:
                raise UnboundError(token)
            if not isinstance(value, int | float):
                raise InputError(f"{shown(token)} is not a number")
            return value

        return look_up

    def _number(self, text: str) -> float:
        prefixed = text[:2].lower() in ("0x", "0b", "0o")
        if not prefixed and not text.replace("_", "").isdigit():
            return float(text)
        try:
            return _bounded(int(text, 0 if prefixed else 10))
        except (ValueError, OverflowError):
            raise self.tokens.error(f"{shown(text)} is not an integer of at most {limits.INTEGER_BITS} bits") from None


def value_of(text: str, name: str, scope: Scope) -> float:
    """The value of text that holds one expression, such as "3*pi/4"."""
    parser = ExpressionParser(Tokens(text, name))
    expression = parser.expression()
    if parser.tokens.peek():
        raise parser.tokens.unexpected("the end of the expression")
    return evaluate_real(expression, scope)
