"""The exceptions that zxtn raises on purpose."""

import importlib
from typing import Any


class InputError(ValueError):
    """The input is invalid or unsupported. The message names the cause, and the place where there is one."""


class OutOfBudgetError(RuntimeError):
    """The answer does not fit the time or memory allowed.

    `predicted_seconds` and `predicted_bytes` give the cost of the cheapest plan found, or None without a plan.
    """

    def __init__(self, message: str, predicted_seconds: float | None = None, predicted_bytes: float | None = None):
        super().__init__(message)
        self.predicted_seconds = predicted_seconds
        self.predicted_bytes = predicted_bytes


class MissingExtraError(ImportError):
    """An optional dependency is not installed."""


def import_extra(module: str, extra: str) -> Any:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f'this needs {module}, which is not installed: run pip install ".[{extra}]" in a clone of zxtn'
        ) from error
