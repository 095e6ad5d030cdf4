"""The gate table. Every named gate has Qiskit's matrix, global phase included, written in four primitives."""

from collections.abc import Callable
from typing import Any, NamedTuple

from zxtn.circuit.phase import EIGHTH, HALF, QUARTER, signed

H = 0
"""A Hadamard on one wire."""
X = 1
"""A NOT on the last wire, controlled by all the others."""
PHASE = 2
"""A phase on the states where all its wires are 1. With no wires it is a global phase."""
SWAP = 3
"""An exchange of two wires."""


class Step(NamedTuple):
    """One primitive in a gate's definition, on positions in the gate's list of qubits.

    The steps marked `frame` multiply to the identity without the others, so a control need not reach them.
    """

    kind: int
    wires: tuple[int, ...]
    phase: Any = 0  # an integer, or an array of them when many gates are defined at once
    frame: bool = False


class Gate(NamedTuple):
    """A row of the table. `define` takes the phase of *half* of each parameter and returns steps in time order."""

    num_qubits: int
    num_params: int
    define: Callable[..., list[Step]]


def inverse(steps: list[Step]) -> list[Step]:
    """The steps that undo `steps`."""
    return [step._replace(phase=-step.phase) for step in reversed(steps)]


def controlled(steps: list[Step], controls: int = 1) -> list[Step]:
    """`steps` under new controls at the first positions. The old positions move up."""
    if not controls:
        return steps
    result = []
    for step in steps:
        for part in _controllable(step):
            wires = tuple(wire + controls for wire in part.wires)
            result.append(part._replace(wires=wires if part.frame else (*range(controls), *wires)))
    return result


def _controllable(step: Step) -> list[Step]:
    if step.frame or step.kind in (X, PHASE):
        return [step]
    if step.kind == SWAP:
        return _within([_x(*step.wires[::-1])], [_x(*step.wires)])
    (wire,) = step.wires
    return _within([_p(QUARTER, wire), _h(wire), _p(EIGHTH, wire)], [_x(wire)])


def parity_form(width: int, phase: int) -> list[Step]:
    """A PHASE on `width` wires as CNOTs and one-wire phases, one for each parity. Each is rounded by under a unit."""
    part = signed(phase) >> (width - 1)
    steps = []
    for top in range(width):
        for count in range(1 << top):  # a Gray code over the wires below `top`
            steps.append(_p(-part if count & 1 else part, top))
            if top:
                steps.append(_x(min((count + 1 & -(count + 1)).bit_length() - 1, top - 1), top))
    return steps


def _h(wire: int) -> Step:
    return Step(H, (wire,))


def _x(*wires: int) -> Step:
    return Step(X, wires)


def _p(phase: Any, *wires: int) -> Step:
    return Step(PHASE, wires, phase)


def _within(basis: list[Step], core: list[Step]) -> list[Step]:
    frame = [step._replace(frame=True) for step in basis]
    return frame + core + inverse(frame)


def _to_z(axis: str, wire: int) -> list[Step]:
    return {"x": [_h(wire)], "y": [_p(-QUARTER, wire), _h(wire)], "z": []}[axis]


def _rotation(axes: str, half: Any) -> list[Step]:
    """exp(-i half P) for a Pauli string `axes` of one or two letters."""
    basis = [step for wire, axis in enumerate(axes) for step in _to_z(axis, wire)]
    coupling = [_p(2 * half, 1), _p(-4 * half, 0, 1)] if len(axes) == 2 else []
    return _within(basis, [_p(2 * half, 0), *coupling, _p(-half)])


def _u(theta: Any, phi: Any, lam: Any) -> list[Step]:
    return [_p(2 * lam - QUARTER, 0), *_rotation("x", theta), _p(2 * phi + QUARTER, 0)]


def _exchange(theta: Any) -> list[Step]:
    """An X rotation in the span of |01> and |10>."""
    return _within([_x(1, 0)], controlled(_rotation("x", theta)))


def _fixed(num_qubits: int, *steps: Step) -> Gate:
    return Gate(num_qubits, 0, lambda: list(steps))


def _rotation_gate(axes: str) -> Gate:
    return Gate(len(axes), 1, lambda half: _rotation(axes, half))


def _controlled_gate(gate: Gate, controls: int = 1) -> Gate:
    return Gate(gate.num_qubits + controls, gate.num_params, lambda *halves: controlled(gate.define(*halves), controls))


_T2, _T2_INVERSE, _T3, _T3_INVERSE = _p(EIGHTH, 2), _p(-EIGHTH, 2), _p(EIGHTH, 3), _p(-EIGHTH, 3)

GATES: dict[str, Gate] = {
    "gphase": Gate(0, 1, lambda half: [_p(2 * half)]),
    "id": _fixed(1),
    "h": _fixed(1, _h(0)),
    "x": _fixed(1, _x(0)),
    "y": _fixed(1, *_within([_p(-QUARTER, 0)], [_x(0)])),
    "z": _fixed(1, _p(HALF, 0)),
    "s": _fixed(1, _p(QUARTER, 0)),
    "sdg": _fixed(1, _p(-QUARTER, 0)),
    "t": _fixed(1, _p(EIGHTH, 0)),
    "tdg": _fixed(1, _p(-EIGHTH, 0)),
    "sx": _fixed(1, *_within([_h(0)], [_p(QUARTER, 0)])),
    "sxdg": _fixed(1, *_within([_h(0)], [_p(-QUARTER, 0)])),
    "p": Gate(1, 1, lambda half: [_p(2 * half, 0)]),
    "r": Gate(1, 2, lambda theta, phi: _within([_p(-2 * phi, 0)], _rotation("x", theta))),
    "u": Gate(1, 3, _u),
    "u2": Gate(1, 2, lambda phi, lam: [_p(2 * lam + HALF, 0), _h(0), _p(2 * phi, 0)]),
    **{f"r{axes}": _rotation_gate(axes) for axes in ("x", "y", "z", "xx", "yy", "zz", "zx")},
    "swap": _fixed(2, Step(SWAP, (0, 1))),
    "iswap": _fixed(2, _p(QUARTER, 0), _p(QUARTER, 1), _p(HALF, 0, 1), Step(SWAP, (0, 1))),
    "dcx": _fixed(2, _x(0, 1), _x(1, 0)),
    "ecr": _fixed(2, _p(QUARTER, 0), *_within([_h(1)], [_p(QUARTER, 1)]), _x(0, 1), _x(0), _p(-EIGHTH)),
    "xx_plus_yy": Gate(2, 2, lambda theta, beta: _within([_p(2 * beta, 0)], _exchange(theta))),
    "xx_minus_yy": Gate(2, 2, lambda theta, beta: _within([_p(-2 * beta, 1), _x(0)], _exchange(theta))),
    "rccx": _fixed(3, *_within([_h(2), _T2, _x(1, 2), _T2_INVERSE], [_x(0, 2)])),
    "rc3x": _fixed(
        4,
        *_within([_h(3), _T3], [_x(2, 3)]),
        *(_x(0, 3), _T3, _x(1, 3), _T3_INVERSE) * 2,
        *_within([_h(3), _T3], [_x(2, 3)]),
    ),
    "cu": Gate(2, 4, lambda theta, phi, lam, gamma: controlled([*_u(theta, phi, lam), _p(2 * gamma)])),
}
GATES |= {"u1": GATES["p"], "u3": GATES["u"]}

CONTROLLED_NAMES: dict[str, tuple[str, int]] = {
    **{f"c{base}": (base, 1) for base in ("x", "y", "z", "h", "s", "sdg", "sx", "p", "u1", "u3", "rx", "ry", "rz")},
    "cswap": ("swap", 1),
    "ccx": ("x", 2),
    "ccz": ("z", 2),
    "c3x": ("x", 3),
    "c3sqrtx": ("sx", 3),
    "c4x": ("x", 4),
}
"""Gates that are another gate under some controls."""

GATES |= {name: _controlled_gate(GATES[base], controls) for name, (base, controls) in CONTROLLED_NAMES.items()}
