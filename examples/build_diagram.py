"""Build a CNOT from two spiders, and check it three ways."""

import numpy as np

import zxtn
from zxtn import zx

cnot = (zx.z_spider(1, 2) @ zx.wire()) >> (zx.wire() @ zx.x_spider(2, 1))

print("factor:", f"{zxtn.proportional(cnot, zxtn.Circuit(2).append('cx', 0, 1)).real:.6f}")
print(np.round(np.sqrt(2) * zxtn.matrix(cnot).real).astype(int))
print("tokens agree:", np.allclose(zx.TokenMachine(cnot).matrix(), zxtn.matrix(cnot)))
