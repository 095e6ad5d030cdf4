"""How close are two quantum circuits? ZX rewriting and tensor networks, with bounds that hold."""

from zxtn.api import (
    amplitude,
    amplitudes,
    compare,
    compare_many,
    draw,
    dumps,
    exact_amplitude,
    matrix,
    plan,
    probability,
    proportional,
    to_diagram,
    to_einsum,
    to_quimb,
    trace,
)
from zxtn.circuit.circuit import Circuit
from zxtn.diagram.diagram import Diagram
from zxtn.formats.load import load
from zxtn.queries.result import Result
from zxtn.runtime.errors import InputError, MissingExtraError, OutOfBudgetError

__version__ = "0.1.0"

__all__ = [
    "Circuit",
    "Diagram",
    "InputError",
    "MissingExtraError",
    "OutOfBudgetError",
    "Result",
    "amplitude",
    "amplitudes",
    "compare",
    "compare_many",
    "draw",
    "dumps",
    "exact_amplitude",
    "load",
    "matrix",
    "plan",
    "probability",
    "proportional",
    "to_diagram",
    "to_einsum",
    "to_quimb",
    "trace",
]
