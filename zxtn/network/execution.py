"""Runs a plan's slices: here, on threads, or on the caller's executor or Dask client."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any

from zxtn.network.plan import Job, Plan
from zxtn.network.value import Value, total
from zxtn.network.workers import Workers
from zxtn.runtime.budget import Budget
from zxtn.runtime.threads import core_count

if TYPE_CHECKING:
    from zxtn.network.checkpoint import Checkpoint, Piece

_PIECE_SECONDS = 0.1
_THREADED_SLICE_SECONDS = 0.02
"""A longer slice spreads its own kernels over the cores, which needs memory for one slice only."""
_POLL_SECONDS = 0.1


def execute(
    plan: Plan, ends: Sequence[int], budget: Budget, workers: Workers, checkpoint: Checkpoint | None = None
) -> Value:
    """The value of a plan with its open ends set to these bits. It does not depend on who ran which slice."""
    jobs = plan.jobs
    done = {} if checkpoint is None else checkpoint.done
    finished = sum(_seconds(jobs, piece) for piece in done)

    def advance(seconds: float) -> None:
        nonlocal finished
        finished += seconds
        if workers.progress is not None:
            workers.progress(min(1.0, finished / max(plan.seconds, 1e-9)))

    pieces = _pieces(jobs, done)
    try:
        for piece, value in _results(jobs, pieces, ends, budget, workers, advance):
            if checkpoint is None:
                done[piece] = value
            else:
                checkpoint.record(piece, value)
    finally:
        if checkpoint is not None:
            checkpoint.save()
    part_of = [number for number, part in enumerate(plan.parts) for _ in part]
    terms: list[list[Value]] = [[] for _ in plan.parts]
    for piece, value in sorted(done.items()):
        terms[part_of[piece[0]]].append(value)
    result = Value(plan.factor)
    for part in terms:
        result = result.times(total(part))
    return result


def seconds_left(plan: Plan, done: dict[Piece, Value]) -> float:
    jobs = plan.jobs
    return max(0.0, plan.seconds - sum(_seconds(jobs, piece) for piece in done))


def _seconds(jobs: Sequence[Job], piece: Piece) -> float:
    number, first, end = piece
    return jobs[number].seconds * (end - first) / jobs[number].slices


def _pieces(jobs: Sequence[Job], done: dict[Piece, Value]) -> Iterator[Piece]:
    """Ranges of slices that cover what is not yet done."""
    ranges = sorted(done, reverse=True)
    for number, job in enumerate(jobs):
        stride, first = max(1, int(_PIECE_SECONDS * job.slices / max(job.seconds, 1e-9))), 0
        while first < job.slices:
            stop = ranges[-1][1] if ranges and ranges[-1][0] == number else job.slices
            if first == stop:
                first = ranges.pop()[2]
            else:
                yield number, first, min(first + stride, stop)
                first = min(first + stride, stop)


def _results(
    jobs: Sequence[Job],
    pieces: Iterator[Piece],
    ends: Sequence[int],
    budget: Budget,
    workers: Workers,
    advance: Callable[[float], None],
) -> Iterator[tuple[Piece, Value]]:
    shared = budget.limited_to(math.inf)
    if workers.executor is not None:
        executor = workers.executor.get_executor(pure=False) if workers.is_dask else workers.executor
        yield from _submitted(executor, workers.count, jobs, pieces, ends, shared, advance)
    elif _suits_threads(jobs, budget):
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(core_count()) as pool:
            yield from _submitted(pool, core_count(), jobs, pieces, ends, shared, advance)
    else:
        for piece in pieces:
            unreported = _seconds(jobs, piece)

            def report(seconds: float) -> None:
                nonlocal unreported
                advance(min(seconds, unreported))
                unreported = max(0.0, unreported - seconds)

            shared.on_progress = report
            yield piece, run_slices(jobs[piece[0]], piece[1], piece[2], ends, shared, True)
            advance(unreported)


def _suits_threads(jobs: Sequence[Job], budget: Budget) -> bool:
    seconds, slices = sum(job.seconds for job in jobs), sum(job.slices for job in jobs)
    many = slices >= 4 * core_count() and _PIECE_SECONDS < seconds < _THREADED_SLICE_SECONDS * slices
    return many and budget.fits(0, core_count() * max(job.bytes for job in jobs))


def _submitted(
    executor: Any,
    count: int,
    jobs: Sequence[Job],
    pieces: Iterator[Piece],
    ends: Sequence[int],
    budget: Budget,
    advance: Callable[[float], None],
) -> Iterator[tuple[Piece, Value]]:
    from concurrent.futures import FIRST_COMPLETED, wait

    running: dict[Any, Piece] = {}
    try:
        while True:
            for piece in islice(pieces, 2 * count - len(running)):
                running[executor.submit(run_slices, jobs[piece[0]], piece[1], piece[2], ends, budget, False)] = piece
            if not running:
                return
            for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                piece = running.pop(future)
                yield piece, future.result()
                advance(_seconds(jobs, piece))
            budget.check()
    finally:
        budget.deadline = -math.inf  # stops the slices that run in this process
        for future in running:
            future.cancel()


def run_slices(job: Job, first: int, end: int, ends: Sequence[int], budget: Budget, threaded: bool) -> Value:
    """The sum of a range of slices."""
    return total([job.run(index, ends, budget, threaded) for index in range(first, end)])
