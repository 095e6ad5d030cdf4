"""Building blocks for ZX-diagrams, and the token machine. Compose diagrams with `>>` and `@`."""

from zxtn.diagram.generators import cap, cup, empty, h_box, hadamard, swap, wire, x_spider, z_spider
from zxtn.diagram.tokens import Token, TokenMachine

__all__ = ["Token", "TokenMachine", "cap", "cup", "empty", "h_box", "hadamard", "swap", "wire", "x_spider", "z_spider"]
