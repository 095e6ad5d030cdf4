"""ZX(H)-diagrams, their scalars and their composition."""
