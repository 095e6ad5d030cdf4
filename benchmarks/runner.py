"""Runs one tool in a process of its own, which is killed and replaced when a row passes the time limit."""

import contextlib
import importlib
import multiprocessing
import os
import resource
import signal
import time
import warnings
from collections.abc import Iterator
from multiprocessing.connection import Connection
from typing import Any

import psutil

from benchmarks.tools import TOOLS, Answer, Row

_START_SECONDS = 300


def _solver(name: str, row: Row) -> Any:
    return TOOLS[name].amplitude if "circuit" in row else TOOLS[name].pair


def _serve(name: str, tiny_rows: list[Row], pipe: Connection) -> None:
    os.setsid()
    warnings.simplefilter("ignore")
    resource.setrlimit(resource.RLIMIT_DATA, (psutil.virtual_memory().total * 2 // 3,) * 2)
    if name == "zxtn":
        importlib.import_module("zxtn.queries.warm_up").warm_up()
    for row in tiny_rows:
        if solve := _solver(name, row):
            solve(row, 60)
    pipe.send("ready")
    while True:
        row, timeout = pipe.recv()
        started = time.perf_counter()
        try:
            answer = _solver(name, row)(row, timeout)
        except Exception as error:
            answer = {"error": f"{type(error).__name__}: {error}"[:120]}
        pipe.send(answer | {"seconds": time.perf_counter() - started})


def run_tool(name: str, rows: list[Row], tiny_rows: list[Row], timeout: float) -> Iterator[tuple[Row, Answer]]:
    """Each row's answer, with its seconds. Imports and a warm-up on `tiny_rows` are not timed."""
    from multiprocessing import forkserver

    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([*TOOLS[name].modules, __name__])
    waiting = [row for row in rows if _solver(name, row)][::-1]
    while waiting:
        pipe, their_pipe = context.Pipe()
        process = context.Process(target=_serve, args=(name, tiny_rows, their_pipe))
        process.start()
        their_pipe.close()
        try:
            if not pipe.poll(_START_SECONDS) or pipe.recv() != "ready":
                raise RuntimeError(f"{name} did not start")
            while waiting:
                pipe.send((row := waiting.pop(), timeout))
                try:
                    answer = pipe.recv() if pipe.poll(timeout) else {"error": "time", "seconds": timeout}
                except EOFError:
                    answer = {"error": "crashed", "seconds": timeout}
                yield row, answer
                if answer.get("error") in ("time", "crashed"):
                    break
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid or 0, signal.SIGKILL)
            process.join()
    forkserver._forkserver._stop()  # the next tool gets a server with its own modules
