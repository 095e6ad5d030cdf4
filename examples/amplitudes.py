"""Amplitudes of a 60-qubit Clifford+T circuit: rounded, exact, and summed over some qubits."""

import zxtn

circuit = zxtn.Circuit(60).append("h", 0).append("t", 0).append("h", 0)
for qubit in range(59):
    circuit.append("cx", qubit, qubit + 1)

print("rounded:", f"{zxtn.amplitude(circuit, '1' * 60):.6f}")
print("exact:", zxtn.exact_amplitude(circuit, "1" * 60))
print("last qubit is 0:", f"{zxtn.probability(circuit, '?' * 59 + '0'):.6f}")
