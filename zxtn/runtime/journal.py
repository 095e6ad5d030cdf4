"""The record of what a query did, for `--explain`."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple


class Rewrite(NamedTuple):
    """One use of a rule. `where` holds wires for a circuit's stage and vertices for a diagram's.

    `line` is the source line that set it off: positive in B, negative in A, and 0 if there is none.
    """

    rule: str
    where: tuple[int, ...]
    line: int = 0
    error: float = 0.0


class Stage(NamedTuple):
    """One rewriting stage: the size before and after, the error that it spent, and its rewrites in order."""

    name: str
    before: int
    after: int
    unit: str
    error: float
    rewrites: tuple[Rewrite, ...]

    @property
    def rule_counts(self) -> dict[str, int]:
        return dict(Counter(rewrite.rule for rewrite in self.rewrites))


class PlanNote(NamedTuple):
    """A plan that was considered, with its predicted cost and what came of it."""

    method: str
    seconds: float
    bytes: float
    outcome: str


@dataclass
class Journal:
    """Stages and plans in the order they came. Nothing is kept unless it is `enabled`."""

    enabled: bool = False
    entries: list[Stage | PlanNote] = field(default_factory=list)
    _waiting: list[Rewrite] = field(default_factory=list)

    def rewrite(self, rule: str, *where: int, line: int = 0, error: float = 0.0) -> None:
        if self.enabled:
            self._waiting.append(Rewrite(rule, where, line, error))

    def stage(self, name: str, before: int, after: int, unit: str, error: float = 0.0) -> None:
        """Close a stage, which takes the rewrites noted since the last one."""
        if self.enabled:
            self.entries.append(Stage(name, before, after, unit, error, tuple(self._waiting)))
            self._waiting.clear()

    def plan(self, method: str, seconds: float, size: float, outcome: str) -> None:
        if self.enabled:
            self.entries.append(PlanNote(method, seconds, size, outcome))


SILENT = Journal()
