"""Judges a race's answers, and writes its tables and its plot."""

import math
import os
import platform
from importlib import metadata
from pathlib import Path
from statistics import geometric_mean

from benchmarks.tools import TOOLS, Answer, Row

Answers = dict[str, dict[str, Answer]]
"""By tool, and then by the name of the row."""

RIGHT = "right"
_BY_VALUE = ("noisy", "approximate")
"""The families whose task is the distance. In the others a verdict is a full answer."""


def outcome(row: Row, answer: Answer) -> str:
    """ "right", "verdict only", "wrong", "no answer", "time" or "error"."""
    if "error" in answer:
        return "time" if answer["error"] == "time" else "error"
    if "circuit" in row:
        if row["value"] is None:
            return "no answer"
        value, truth = complex(*answer["amplitude"]), complex(*row["value"])
        return RIGHT if abs(value - truth) <= 1e-6 * abs(truth) + 1e-15 * (not truth) else "wrong"
    (low, high), verdict, distance = row["distance"], answer["verdict"], answer.get("distance")
    if row["want"] == "bound":
        bound = answer.get("at_most") or (0.0 if verdict else math.inf)
        return RIGHT if bound <= row["limit"] else "no answer"
    if verdict is None:
        return "no answer"
    if verdict != (row["want"] == "equivalent"):
        return "wrong"
    if row["want"] == "value" and distance is not None and not 0.99 * low <= distance <= 1.01 * high:
        return "wrong"
    return "verdict only" if row["want"] == "value" and distance is None and row["family"] in _BY_VALUE else RIGHT


def with_references(rows: list[Row], answers: Answers) -> list[Row]:
    """Where an amplitude has no known value, zxtn's stands in, and the row's name gets a mark unless a peer agrees."""
    result = []
    for row in rows:
        own = answers.get("zxtn", {}).get(row["name"], {}).get("amplitude")
        if "circuit" in row and row["value"] is None and own is not None:
            row = row | {"value": own}
            peers = (found.get(row["name"]) for tool, found in answers.items() if tool != "zxtn")
            row["mark"] = "" if any(answer and outcome(row, answer) == RIGHT for answer in peers) else " †"
        result.append(row)
    return result


def _best_peer(row: Row, answers: Answers, timeout: float) -> float:
    found = (by_row.get(row["name"]) for tool, by_row in answers.items() if tool != "zxtn")
    return min((answer["seconds"] for answer in found if answer and outcome(row, answer) == RIGHT), default=timeout)


def _speed_up(row: Row, answers: Answers, timeout: float) -> float:
    own = answers["zxtn"][row["name"]]
    return _best_peer(row, answers, timeout) / (own["seconds"] if outcome(row, own) == RIGHT else timeout)


def _table(header: list[str], lines: list[list[str]]) -> str:
    return "\n".join("| " + " | ".join(cells) + " |" for cells in [header, ["---"] * len(header), *lines]) + "\n"


def _cell(row: Row, answer: Answer) -> str:
    said = outcome(row, answer)
    return (
        f"{answer['seconds']:.3g}"
        if said == RIGHT
        else f"({answer['seconds']:.3g})"
        if said == "verdict only"
        else said
    )


def machine() -> str:
    info = Path("/proc/cpuinfo")
    names = (
        [line.partition(":")[2].strip() for line in info.read_text().splitlines() if "model name" in line]
        if info.exists()
        else []
    )
    return f"{names[0] if names else platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"


def markdown(rows: list[Row], answers: Answers, timeout: float, source: str) -> str:
    packages = dict.fromkeys(package for tool in answers for package in TOOLS[tool].packages)
    versions = ", ".join(f"{package} {metadata.version(package)}" for package in packages)
    parts = [f"# Race\n\nProblems: {source}. Limit: {timeout:g} s. Machine: {machine()}.\n\nVersions: {versions}.\n"]
    summary = []
    for family in dict.fromkeys(row["family"] for row in rows):
        members = [row for row in rows if row["family"] == family]
        ratios = [_speed_up(row, answers, timeout) for row in members]
        right = sum(outcome(row, answers["zxtn"][row["name"]]) == RIGHT for row in members)
        by_peers = sum(_best_peer(row, answers, math.inf) < math.inf for row in members)
        counts = [len(members), right, by_peers, sum(ratio < 1 for ratio in ratios)]
        summary.append([family, *map(str, counts), f"{geometric_mean(ratios):.3g}"])
    parts.append(_table(["family", "rows", "zxtn right", "some peer right", "zxtn slower", "speed-up"], summary))
    parts.append(
        "Speed-up is the geometric mean of the best right peer's time over zxtn's, where a row without a right answer\n"
        "counts as the limit. Below, a number is the seconds to a right answer. One in brackets is a right verdict\n"
        "where the task was the distance. † marks an amplitude that only zxtn reached, so nothing checks it.\n"
    )
    for is_amplitude in (False, True):
        members = [row for row in rows if ("circuit" in row) == is_amplitude]
        tools = [tool for tool in answers if members and members[0]["name"] in answers[tool]]
        lines = [
            [
                row["name"] + row.get("mark", ""),
                *(_cell(row, answers[tool][row["name"]]) for tool in tools),
                f"{_speed_up(row, answers, timeout):.3g}",
            ]
            for row in members
        ]
        parts += [_table(["amplitude" if is_amplitude else "pair", *tools, "speed-up"], lines)] * bool(lines)
    return "\n".join(parts)


def plot(rows: list[Row], answers: Answers, timeout: float, path: Path) -> None:
    """A dot for each right answer, at its time."""
    from matplotlib.figure import Figure

    figure = Figure((8, 1.5 + 0.2 * len(rows)), layout="constrained")
    axes = figure.add_subplot(xscale="log", xlabel="seconds to a right answer", ylim=(len(rows) - 0.5, -0.5))
    for (tool, found), marker in zip(answers.items(), "osD^vPX", strict=False):
        right = [
            (found[r["name"]]["seconds"], y)
            for y, r in enumerate(rows)
            if r["name"] in found and outcome(r, found[r["name"]]) == RIGHT
        ]
        axes.scatter(
            [x for x, _ in right], [y for _, y in right], 22, "black" if tool == "zxtn" else None, marker, label=tool
        )
    axes.axvline(timeout, color="grey", linestyle=":")
    axes.set_yticks(range(len(rows)), [row["name"] for row in rows], fontsize=8)
    axes.grid(alpha=0.25)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(path, dpi=90)
