"""From the names in a statement to qubits, bits and integers."""

from collections import ChainMap
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from zxtn.formats.qasm.expressions import DIVISION, Expression, Scope, evaluate, truncating_division
from zxtn.formats.qasm.syntax import Operand, Range
from zxtn.formats.text import shown
from zxtn.runtime import limits
from zxtn.runtime.errors import InputError


class Register(NamedTuple):
    """Qubits or classical bits by their place in the circuit. A `single` one is not broadcast over."""

    places: Sequence[int]
    quantum: bool
    single: bool = False


def extended(scope: Scope, names: dict[str, Any]) -> ChainMap[str, Any]:
    return ChainMap(names, scope)  # type: ignore[arg-type]


def integer(expression: Expression, scope: Scope) -> int:
    value = evaluate(expression, extended(scope, {DIVISION: truncating_division}))
    if value != int(value):
        raise InputError(f"expected an integer, found {value}")
    return int(value)


def span(selection: Range, scope: Scope, size: int | None = None) -> range:
    """The values of a range. With the `size` of a register, ends may be left out or counted from the back."""
    step = 1 if selection.step is None else integer(selection.step, scope)
    if step == 0:
        raise InputError("a range cannot have a step of 0")
    ends = []
    for end, is_low in ((selection.start, step > 0), (selection.stop, step < 0)):
        if end is not None:
            value = integer(end, scope)
            ends.append(value + size if size is not None and value < 0 else value)
        elif size is None:
            raise InputError("the range of a loop needs both of its ends")
        else:
            ends.append(0 if is_low else size - 1)
    if size is not None and not all(0 <= end < size for end in ends):
        raise InputError(f"the slice {ends[0]}:{ends[1]} reaches outside a register of size {size}")
    if (ends[1] - ends[0]) // step >= limits.OPERATIONS:
        raise InputError(f"the range has more than {limits.OPERATIONS:,} values, the limit")
    return range(ends[0], ends[1] + (1 if step > 0 else -1), step)


def resolve(operand: Operand, scope: Scope, quantum: bool, from_back: bool) -> Register:
    """The qubits or bits that an operand names. With `from_back`, negative indices count from the end."""
    register = scope.get(operand.name)
    if not isinstance(register, Register) or register.quantum != quantum:
        raise InputError(f"{shown(operand.name)} is not a {'qubit' if quantum else 'classical bit'} or register")
    for selection in operand.selections:
        size = len(register.places)
        indices: Sequence[int]
        if isinstance(selection, Range):
            indices = span(selection, scope, size)
        else:
            indices = [integer(index, scope) for index in (selection if isinstance(selection, list) else [selection])]
            for index in indices:
                if not -size * from_back <= index < size:
                    raise InputError(f"{operand.name}[{index}] is out of range: {operand.name} has size {size}")
        register = Register([register.places[index] for index in indices], quantum, callable(selection))
    return register


def broadcast(registers: list[Register]) -> Iterator[tuple[int, ...]]:
    """The arguments of each gate in a statement that may name whole registers."""
    sizes = {len(register.places) for register in registers if not register.single}
    if len(sizes) > 1:
        raise InputError(f"registers of different sizes ({', '.join(map(str, sorted(sizes)))}) in one statement")
    for index in range(sizes.pop() if sizes else 1):
        yield tuple([register.places[0 if register.single else index] for register in registers])
