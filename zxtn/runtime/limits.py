"""Caps on input, far above real use, so that a runaway file gets a quick refusal."""

QUBITS = 1_000_000
"""Qubits in a circuit, and likewise classical bits."""
OPERATIONS = 20_000_000
"""Gates once definitions, loops, powers and broadcasts are written out."""
OPERANDS = 100_000_000
"""Qubit arguments, summed over those gates."""
NESTING = 64
"""Depth of brackets, of blocks, and of gate definitions that use one another."""
INCLUDE_DEPTH = 16
INCLUDES = 1000
INTEGER_BITS = 4096
"""Size of an integer, written out or reached by arithmetic."""
FILE_BYTES = 1 << 30
MATRIX_QUBITS = 10
"""Qubits of a gate that is given only by its matrix."""
