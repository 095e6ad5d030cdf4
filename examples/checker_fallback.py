"""Ask MQT QCEC first, and zxtn when QCEC has no proof. Needs the extras qcec and qiskit."""

from qiskit import QuantumCircuit

from zxtn.fallback import check


def layer(angle):
    circuit = QuantumCircuit(3)
    circuit.h(range(3))
    circuit.rzz(angle, [0, 1], [1, 2])
    return circuit


for angle in (0.3, 0.301):
    answer = check(layer(0.3), layer(angle))
    distance = f", distance {answer.result.distance:.2e}" if answer.result is not None else ""
    print(f"{angle}: {answer.verdict}, says {answer.checker}{distance}")
