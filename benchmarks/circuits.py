"""The algorithms and random circuits that the benchmarks are made from, as Qiskit circuits."""

import math

import numpy as np
from qiskit import QuantumCircuit


def qft(width: int, kept: int | None = None) -> QuantumCircuit:
    """The Fourier transform without its swaps, keeping rotations between qubits at most `kept` apart."""
    circuit = QuantumCircuit(width)
    for target in range(width):
        circuit.h(target)
        for control in range(target + 1, min(width, target + 1 + (kept or width))):
            circuit.cp(math.pi / 2 ** (control - target), control, target)
    return circuit


def phase_estimation(width: int, rng: np.random.Generator) -> QuantumCircuit:
    bits = width - 1
    numerator = 2 * int(rng.integers(2 ** (bits - 1))) + 1
    circuit = QuantumCircuit(width)
    circuit.x(bits)
    circuit.h(range(bits))
    for qubit in range(bits):
        circuit.cp(math.tau * ((numerator << qubit) % 2**bits) / 2**bits, qubit, bits)
    return circuit.compose(qft(bits).inverse(), range(bits))


def grover(width: int) -> QuantumCircuit:
    *data, flag = range(width)
    circuit = QuantumCircuit(width)
    circuit.h(data)
    circuit.x(flag)
    for _ in range(int(math.pi / 4 * 2 ** (len(data) / 2))):
        circuit.mcp(math.pi, data, flag)
        circuit.h(data)
        circuit.x(data)
        circuit.mcp(math.pi, data[:-1], data[-1])
        circuit.x(data)
        circuit.h(data)
    return circuit


def walk(width: int, steps: int = 3) -> QuantumCircuit:
    """A coined walk on a cycle: add one to the position if the coin is 1, and take one away if not."""
    coin, *position = range(width)
    increment = QuantumCircuit(width)
    for place, target in enumerate(position):
        increment.mcx([coin, *position[place + 1 :]], target)
    circuit = QuantumCircuit(width)
    for _ in range(steps):
        circuit.h(coin)
        circuit.compose(increment, inplace=True)
        circuit.x(coin)
        circuit.compose(increment.inverse(), inplace=True)
        circuit.x(coin)
    return circuit


def qaoa(width: int, rng: np.random.Generator) -> QuantumCircuit:
    edges = np.argwhere(np.triu(rng.random((width, width)) < 0.5, 1)).tolist()
    circuit = QuantumCircuit(width)
    circuit.h(range(width))
    for gamma, beta in rng.uniform(0.2, 3, (2, 2)):
        for first, second in edges:
            circuit.rzz(gamma, first, second)
        circuit.rx(beta, range(width))
    return circuit


def adder(width: int) -> QuantumCircuit:
    """A ripple-carry adder of majority and un-majority steps."""
    triples = [(carry, carry + 1, carry + 2) for carry in range(0, width - 3, 2)]
    circuit = QuantumCircuit(width)
    for carry, b, a in triples:
        circuit.cx(a, [b, carry])
        circuit.ccx(carry, b, a)
    circuit.cx(triples[-1][2], width - 1)
    for carry, b, a in reversed(triples):
        circuit.ccx(carry, b, a)
        circuit.cx([a, carry], [carry, b])
    return circuit


def ising(width: int, steps: int, order: int) -> QuantumCircuit:
    """Trotter steps for a transverse-field Ising chain."""
    circuit, angle = QuantumCircuit(width), 1 / steps
    for _ in range(steps):
        circuit.rx(angle / order, range(width))
        for site in [*range(0, width - 1, 2), *range(1, width - 1, 2)]:
            circuit.rzz(angle, site, site + 1)
        if order == 2:
            circuit.rx(angle / 2, range(width))
    return circuit


def clifford_t(width: int, length: int, rng: np.random.Generator, t_share: float = 0.2) -> QuantumCircuit:
    circuit = QuantumCircuit(width)
    for draw, first, offset in zip(
        rng.random(length), *rng.integers((0, 1), width, (length, 2)).T.tolist(), strict=True
    ):
        if draw < t_share:
            circuit.t(first)
        elif draw < t_share + 0.2:
            circuit.h(first)
        else:
            circuit.cx(first, (first + offset) % width)
    return circuit


def pauli_rotations(width: int, count: int, rng: np.random.Generator) -> QuantumCircuit:
    """π/4 rotations about random Pauli strings of weight two to four."""
    circuit = QuantumCircuit(width)
    for _ in range(count):
        target, *others = qubits = rng.permutation(width)[: rng.integers(2, 5)].tolist()
        basis = QuantumCircuit(width)
        for qubit in qubits:
            for name in ((), ("h",), ("sdg", "h"))[rng.integers(3)]:
                getattr(basis, name)(qubit)
        basis.cx(others, target)
        circuit.compose(basis, inplace=True)
        circuit.t(target)
        circuit.compose(basis.inverse(), inplace=True)
    return circuit


def hidden_shift(width: int, toffolis: int, rng: np.random.Generator) -> tuple[QuantumCircuit, str]:
    """The circuit for a Maiorana-McFarland bent function, and the shift that it outputs with certainty."""
    half, shift = width // 2, rng.integers(2, size=width)
    cubic = QuantumCircuit(half)
    for _ in range(toffolis):
        a, b, c = rng.permutation(half)[:3].tolist()
        cubic.h(c)
        cubic.ccx(a, b, c)
        cubic.h(c)
        for _ in range(10):
            cubic.cz(*rng.permutation(half)[:2].tolist())
    circuit = QuantumCircuit(width)
    circuit.h(range(width))
    for start in (0, half):
        circuit.compose(cubic, range(start, start + half), inplace=True)
        circuit.cz(range(half), range(half, width))
        circuit.h(range(width))
        if not start:
            circuit.z(np.flatnonzero(shift).tolist())
    return circuit, "".join(map(str, shift))


def iqp(width: int, rng: np.random.Generator) -> QuantumCircuit:
    circuit = QuantumCircuit(width)
    circuit.h(range(width))
    circuit.t(range(width))
    circuit.cz(*np.argwhere(np.triu(rng.random((width, width)) < 0.5, 1)).T.tolist())
    circuit.h(range(width))
    return circuit


def grid(side: int, depth: int, rng: np.random.Generator) -> QuantumCircuit:
    """Layers of random one-qubit gates and of CZs that cycle through the four matchings of a square grid."""
    sites = np.arange(side * side).reshape(side, side)
    circuit = QuantumCircuit(side * side)
    circuit.h(range(side * side))
    for layer in range(depth):
        lines, start = sites.T if layer % 2 else sites, layer // 2 % 2
        circuit.cz(lines[start:-1:2].ravel().tolist(), lines[start + 1 :: 2].ravel().tolist())
        for site in range(side * side):
            circuit.t(site)
            (circuit.h if rng.random() < 0.5 else circuit.sx)(site)
    return circuit
