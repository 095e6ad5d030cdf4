"""The answer to a comparison."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from zxtn.miter.evidence import Goal
from zxtn.miter.places import Difference, Witness
from zxtn.miter.score import Score
from zxtn.runtime.budget import format_size
from zxtn.runtime.journal import PlanNote, Rewrite, Stage

_SHOWN_DIFFERENCES = 3
_SHOWN_PARAMS = 8
_ESTIMATE_WIDTH = 1e-2
_NOISE_WIDTH = 1e-9


@dataclass(frozen=True)
class Advice:
    """Flags with which the same comparison is proved equivalent, and what they allow."""

    flags: tuple[str, ...]
    reason: str


@dataclass(frozen=True)
class Result:
    """How close two circuits are. docs/scores.md defines each field; None stands for what is unknown."""

    verdict: Literal["equivalent", "different", "undecided"]
    distance: float
    distance_bounds: tuple[float, float]
    confidence: float
    overlap: float | None
    log2_overlap: float | None
    trace: complex | None
    differences: tuple[Difference, ...]
    method: str
    seconds: float
    tolerance: float
    is_estimate: bool
    trace_error: float | None
    worst_case_bounds: tuple[float, float] | None
    warnings: tuple[str, ...]
    predicted_seconds: float | None
    predicted_bytes: float | None
    steps: tuple[Stage | PlanNote, ...] = field(default=(), repr=False)
    metric: str = "hilbert-schmidt"
    would_agree: tuple[Advice, ...] = ()
    witness: Witness | None = None
    input_layout: tuple[int, ...] | None = None
    output_layout: tuple[int, ...] | None = None
    params: dict[str, float] | None = field(default=None, hash=False)

    @property
    def rewrites(self) -> tuple[Rewrite, ...]:
        """Every rewrite in order, if the comparison was made with `explain=True`."""
        return tuple(rewrite for step in self.steps if isinstance(step, Stage) for rewrite in step.rewrites)

    def __bool__(self) -> bool:
        raise TypeError('a Result is equivalent, different or undecided: test result.verdict == "equivalent"')

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        data = _plain(self)
        data["trace"] = None if self.trace is None else [self.trace.real, self.trace.imag]
        data["differences"] = [_plain(entry) for entry in self.differences]
        data["would_agree"] = [_plain(entry) for entry in self.would_agree]
        data["witness"] = self.witness and _plain(self.witness)
        data["steps"] = [step_data(step) for step in self.steps]
        return data

    def _rows(self) -> list[tuple[str, str]]:
        rows = [*self._score_rows(), *self._cause_rows(), *(("warning", warning) for warning in self.warnings)]
        if self.predicted_seconds is not None:
            cost = f"about {self.predicted_seconds:.3g} s and {format_size(self.predicted_bytes or 0)}"
            rows.append(("next step", cost))
        return [*rows, ("method", f"{self.method}, {self.seconds:.3g} s")]

    def _score_rows(self) -> Iterator[tuple[str, str]]:
        low, high = self.distance_bounds
        digits = min(9, max(3, 2 + int(math.log10(high / (high - low))))) if high > low else 9
        bounds = f"[{_rounded(low, digits, math.floor)}, {_rounded(high, digits, math.ceil)}]"
        about = "about " * self.is_estimate
        value = "unknown" if high - low >= 1 else f"{about}{self.distance:.{min(digits, 6)}g}"
        confidence = f" with confidence {self.confidence:.9g}" * (self.confidence < 1)
        yield "distance", f"{value}, within {bounds}{confidence}" + ", by fidelity" * (self.metric == "fidelity")
        if self.overlap is not None:
            is_tiny = self.log2_overlap is not None and self.overlap < 1e-300
            yield "overlap", about + (f"2^{self.log2_overlap:.6g}" if is_tiny else f"{self.overlap:.12g}")
        least, most = self.worst_case_bounds or (0, 2)
        if self.metric == "worst-case":
            yield "worst case", f"within [{_rounded(least, 3, math.floor)}, {_rounded(most, 3, math.ceil)}]"
        elif most not in (1, 2):
            yield "worst case", f"at most {_rounded(most, 3, math.ceil)}"
        for label, layout in (("inputs", self.input_layout), ("outputs", self.output_layout)):
            if layout is not None:
                yield label, f"on B's wires {','.join(spans(layout))}"
        if self.input_layout is not None:
            yield "", "the verdict and the bounds are for these layouts"

    def _cause_rows(self) -> Iterator[tuple[str, str]]:
        """Where a flag explains the difference, the places are beside the point."""
        for advice in self.would_agree[:1]:
            yield "cause", f"{advice.reason}: the circuits are equivalent with {' '.join(advice.flags)}"
            return
        for entry in self.differences[:_SHOWN_DIFFERENCES]:
            sides = (("B", entry.b_lines), ("A", entry.a_lines))
            places = [*entry.bits, *(f"{name} {listed('line', lines)}" for name, lines in sides if lines)]
            places += [listed("qubit", entry.qubits)] * bool(entry.qubits)
            yield "look at", "; ".join(places + ([] if entry.share is None else [f"{entry.share:.1%} of the error"]))
        if len(self.differences) > _SHOWN_DIFFERENCES:
            yield "", f"and {len(self.differences) - _SHOWN_DIFFERENCES} more place(s)"
        if self.params is not None:
            values = [f"{name}={value!r}" for name, value in self.params.items()]
            yield "params", " ".join(values[:_SHOWN_PARAMS]) + " and more, in --json" * (len(values) > _SHOWN_PARAMS)
        if self.witness is not None:
            yield "witness", f"on the input {self.witness.input}, {self.witness.what}"

    def __str__(self) -> str:
        rows = (f"  {label:<11}{text}" for label, text in self._rows())
        return "\n".join([f"{self.verdict} at tolerance {self.tolerance:g}", *rows])

    def _repr_html_(self) -> str:
        import html

        cell = '<td style="text-align:left">'
        rows = "".join(f"<tr>{cell}{label}</td>{cell}{html.escape(text)}</td></tr>" for label, text in self._rows())
        return f"<table><caption><b>{self.verdict}</b> at tolerance {self.tolerance:g}</caption>{rows}</table>"


def _plain(record: Any) -> dict[str, Any]:
    return {name: list(value) if isinstance(value, tuple) else value for name, value in vars(record).items()}


def step_data(step: Stage | PlanNote) -> dict[str, Any]:
    if isinstance(step, PlanNote):
        return {"plan": step.method, "seconds": step.seconds, "bytes": step.bytes, "outcome": step.outcome}
    sizes = {"before": step.before, "after": step.after, "unit": step.unit}
    return {"stage": step.name, **sizes, "error": step.error, "rules": step.rule_counts}


def _rounded(bound: float, digits: int, outwards: Any) -> str:
    """A bound to so many digits, rounded so that it is still a bound."""
    if not 1e-290 < bound < 1:
        return f"{bound:.17g}" if bound not in (0, 1) and bound < 1 else f"{outwards(bound * 100) / 100:g}"
    scale = 10.0 ** (digits - 1 - math.floor(math.log10(bound)))
    return f"{outwards(bound * scale) / scale:.{digits}g}"


def spans(numbers: Sequence[int]) -> list[str]:
    """Numbers with each rising run joined, as in ["2", "5-7"]."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return [f"{first}-{last}" if first < last else str(first) for first, last in runs]


def listed(noun: str, numbers: Sequence[int]) -> str:
    """Rising numbers as in "lines 2, 5-7"."""
    return f"{noun}{'s' * (len(numbers) > 1)} " + ", ".join(spans(numbers))


def result_of(score: Score, goal: Goal, seconds: float, **more: Any) -> Result:
    """The result that a score supports. `more` gives the fields that a score does not know."""
    score = score._replace(low=float(score.low), high=float(score.high), estimate=float(score.estimate))
    distance = min(score.high, max(score.low, score.estimate))
    overlap = log2_overlap = trace = None
    if score.trace is not None and distance > 0.9:
        trace, log2_overlap = complex(score.trace), None if score.trace.is_zero else score.trace.log2_magnitude
        overlap = abs(trace)
    elif score.width < 1:
        overlap = math.sqrt((1 - distance) * (1 + distance))
        log2_overlap = math.log1p(-distance * distance) / math.log(4) + 0.0 if overlap else None
        if score.trace is not None:
            found = complex(score.trace)
            trace = found / abs(found) * overlap if found else found
    trace_error = (
        None if trace is None or score.trace is None else score.trace_error + abs(trace - complex(score.trace))
    )
    return Result(
        verdict=goal.verdict(score),
        distance=distance,
        distance_bounds=(score.low, score.high),
        confidence=1 - score.doubt,
        overlap=overlap,
        log2_overlap=log2_overlap,
        trace=trace,
        method=score.method or "nothing that fits the budget",
        seconds=seconds,
        tolerance=goal.tolerance,
        is_estimate=score.width > max(_ESTIMATE_WIDTH * score.high, _NOISE_WIDTH),
        trace_error=trace_error if trace_error is not None and math.isfinite(trace_error) else None,
        **{
            "differences": (),
            "worst_case_bounds": None,
            "warnings": (),
            "predicted_seconds": None,
            "predicted_bytes": None,
            **more,
        },
    )
