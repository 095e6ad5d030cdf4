"""Names for array types, and the unit of floating-point error."""

from typing import Any

import numpy as np

Ints = np.ndarray[Any, np.dtype[np.signedinteger[Any]]]
Floats = np.ndarray[Any, np.dtype[np.float64]]
Complexes = np.ndarray[Any, np.dtype[np.complex128]]
Bools = np.ndarray[Any, np.dtype[np.bool_]]

ROUNDOFF = 2.0**-53
"""The largest relative error of one operation on doubles."""

EXTENDED_ROUNDOFF = float(np.finfo(np.longdouble).eps) / 2
"""The same for `np.longdouble`, which on some platforms is no finer."""
