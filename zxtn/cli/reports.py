"""Answers as text and as JSON."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from zxtn.diagram.scalar import Scalar
from zxtn.runtime.budget import format_size
from zxtn.runtime.journal import PlanNote, Stage

_LARGEST_LOG2 = 500


def print_json(data: dict[str, Any]) -> None:
    """One line of strict JSON, with null for whatever is not finite."""

    def strict(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: strict(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [strict(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    print(json.dumps(strict(data), allow_nan=False), flush=True)


def explanation(steps: Iterable[Stage | PlanNote]) -> str:
    lines = ["steps"]
    for step in steps:
        if isinstance(step, PlanNote):
            lines.append(f"  plan: {step.method}, {step.seconds:.2g} s, {format_size(step.bytes)}: {step.outcome}")
            continue
        spent = f", error {step.error:.2g}" * bool(step.error)
        lines.append(f"  {step.name}: {step.before} -> {step.after} {step.unit}{spent}")
        if step.rewrites:
            lines.append("      " + ", ".join(f"{count} {rule}" for rule, count in step.rule_counts.items()))
    return "\n".join(lines)


def amplitude_data(scalar: Scalar | None, exact: bool) -> dict[str, Any]:
    from zxtn.queries.amplitude import ExactValue

    value = complex(scalar) if scalar is not None and scalar.log2_magnitude < _LARGEST_LOG2 else None
    return {
        "amplitude": None if value is None else [value.real, value.imag],
        "probability": None if value is None else abs(value) ** 2,
        "log2_magnitude": None if scalar is None else scalar.log2_magnitude,
        "exact": asdict(ExactValue.of(scalar)) if scalar is not None and exact else None,
    }


def amplitude_text(scalar: Scalar, exact: bool) -> str:
    from zxtn.queries.amplitude import ExactValue

    mantissa, exponent = scalar.split()
    if abs(exponent) < _LARGEST_LOG2:
        value = complex(scalar)
        lines = [f"amplitude    {value.real + 0:.12g} {value.imag + 0:+.12g}i", f"probability  {abs(value) ** 2:.12g}"]
    else:
        lines = [f"amplitude    ({mantissa.real:.12g} {mantissa.imag:+.12g}i) * 2^{exponent}"]
        lines.append(f"probability  2^{2 * scalar.log2_magnitude:.12g}")
    if exact:
        lines.append(f"exact        {ExactValue.of(scalar)}")
    return "\n".join(lines)
