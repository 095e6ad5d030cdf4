"""The statements of OpenQASM 2 and 3 that describe a circuit."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from zxtn.formats.qasm.expressions import Expression


class Range(NamedTuple):
    """start:step:stop, with both ends included."""

    start: Expression | None
    step: Expression | None
    stop: Expression | None


Selection = Expression | Range | list[Expression]


class Operand(NamedTuple):
    """A register or alias, or a part of one."""

    name: str
    selections: list[Selection]


@dataclass(slots=True)
class Statement:
    line: int


@dataclass(slots=True)
class Version(Statement):
    major: int


@dataclass(slots=True)
class Include(Statement):
    file: str


@dataclass(slots=True)
class Declaration(Statement):
    """A register, or with no size a single qubit or bit."""

    keyword: str
    name: str
    size: Expression | None
    measured: Operand | None = None


@dataclass(slots=True)
class Constant(Statement):
    """A named number. Without a value it is an `input`."""

    type: str
    name: str
    value: Expression | None


@dataclass(slots=True)
class Alias(Statement):
    name: str
    parts: list[Operand]


@dataclass(slots=True)
class Call(Statement):
    """A gate, `barrier`, `delay` or `reset`. Modifiers come outermost first."""

    name: str
    modifiers: list[tuple[str, Expression | None]]
    params: list[Expression]
    operands: list[Operand]


@dataclass(slots=True)
class Measure(Statement):
    qubits: Operand
    clbits: Operand | None


@dataclass(slots=True)
class Definition(Statement):
    """A `gate`, or with no body an `opaque` one."""

    name: str
    params: list[str]
    qubits: list[str]
    body: list[Statement] | None


@dataclass(slots=True)
class Loop(Statement):
    variable: str
    values: Range | list[Expression]
    body: list[Statement]


class Test(NamedTuple):
    """Bits equal to a value, or not equal to it."""

    clbits: Operand
    value: Expression
    negated: bool


@dataclass(slots=True)
class Branch(Statement):
    """`body` runs if all the tests hold."""

    tests: list[Test]
    body: list[Statement]
    otherwise: list[Statement]
