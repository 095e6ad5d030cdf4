"""Reads OpenQASM 2 and 3: files, includes and layout comments."""

import os
import re
from collections.abc import Iterator, Mapping
from itertools import islice, takewhile
from typing import cast

from zxtn.circuit.circuit import Circuit, Operation
from zxtn.circuit.layout import wires_of
from zxtn.formats.qasm import dialects, syntax
from zxtn.formats.qasm.bulk_lines import BulkLines, in_bulk
from zxtn.formats.qasm.parser import Parser
from zxtn.formats.qasm.plain_lines import PlainLines
from zxtn.formats.qasm.program import Program
from zxtn.formats.qasm.tokens import LocatedError, Tokens
from zxtn.formats.text import collector_paused, read_text
from zxtn.runtime import limits
from zxtn.runtime.budget import Budget
from zxtn.runtime.errors import InputError

_LINES_PER_CHECK = 1 << 14


def read_qasm(
    text: str, name: str, folder: str, params: Mapping[str, float], budget: Budget
) -> tuple[Circuit, list[str]]:
    """The circuit of a program, and the names of its `input` parameters. Includes are looked for in `folder`.

    The circuit may be packed: see `PackedOperations`.
    """
    program, tokens = Program(name, params, budget), Tokens(text, name)
    bulk = in_bulk(text)
    tokens.unread = bulk.unread if bulk else tokens.unread
    with collector_paused():
        try:
            _FileReader(program, tokens, folder, [], [], bulk).read()
        except RecursionError:
            raise InputError(f"{name}: blocks, definitions and brackets are together nested too deep") from None
        if program.version is None:
            raise InputError(f"{name}: holds no circuit")
        program.circuit.clbit_names = tuple(program.names.clbit_names)
        program.output.finish(bulk.batches() if bulk else ())
    for line, comment in tokens.layouts:
        try:
            _set_layout(program, *comment.split())
        except InputError as fault:
            raise tokens.error(str(fault).removeprefix(f"{name}: "), line) from None
    return program.circuit, program.names.inputs


def _set_layout(program: Program, side: str, *words: str) -> None:
    if not words or not all(re.fullmatch(r"[0-9]{1,9}", word) for word in words):
        return
    circuit, field = program.circuit, "input_layout" if side == "i" else "output_layout"
    if getattr(circuit, field) is not None:
        raise InputError(f"a second '// {side}' layout")
    setattr(circuit, field, tuple(map(int, words)))
    if circuit.is_physical:
        program.names.widen(max(map(int, words)) + 1)
    wires_of(circuit)


class _FileReader:
    def __init__(
        self,
        program: Program,
        tokens: Tokens,
        folder: str,
        open_files: list[str],
        included: list[str],
        bulk: BulkLines | None = None,
    ):
        self._program = program
        self._tokens = tokens
        self._parser = Parser(tokens, program.warn)
        self._folder = folder
        self._open_files = open_files
        self._included = included
        self._bulk = bulk
        self._plain = PlainLines(program.library, program.scope)

    def read(self) -> None:
        tokens = self._tokens
        try:
            while (line := self._next_line()) is not None:
                tokens.load(line)
                self._parse_line()
        except LocatedError:
            raise
        except InputError as fault:
            raise tokens.error(str(fault), tokens.lines_read) from None

    def _next_line(self) -> str | None:
        """Read on up to a line that needs the parser, and return it."""
        tokens, plain, program = self._tokens, self._plain, self._program
        if program.include_line:
            return next(tokens.unread, None)
        while (line := self._read_one_by_one() if self._bulk is None else self._read_runs(self._bulk)) is not None:
            program.logic.line = tokens.lines_read + 1
            if (expansion := plain.expansion(line)) is None:
                break
            tokens.lines_read += 1
            program.output.add(*expansion)
        return line

    def _read_one_by_one(self) -> str | None:
        """Read on up to a line that is not plain, and return it."""
        tokens, plain, circuit = self._tokens, self._plain, self._program.circuit
        plain.missed, count = None, 1
        while count and plain.missed is None:
            found = takewhile(bool, map(plain.__getitem__, islice(tokens.unread, _LINES_PER_CHECK)))
            circuit.operations += cast("Iterator[Operation]", found)
            count = len(circuit.operations) - len(circuit.lines)
            circuit.lines += range(tokens.lines_read + 1, tokens.lines_read + count + 1)
            tokens.lines_read += count
            plain.trim()
            if plain.missed is None:
                self._program.output.count(0)
        return plain.missed

    def _read_runs(self, bulk: BulkLines) -> str | None:
        """The same, in bulk. A plain line whose shape has no one meaning is read alone."""
        tokens, program = self._tokens, self._program
        while True:
            program.logic.line = tokens.lines_read + 1
            if (run := bulk.take_run(self._plain, len(program.circuit.operations))).lines:
                tokens.lines_read += run.lines
                program.output.hold(run.operations, run.error)
            self._plain.trim()
            if (line := next(tokens.unread, None)) is None or (operation := self._plain[line]) is None:
                return line
            program.logic.line = tokens.lines_read = tokens.lines_read + 1
            program.output.add([operation], 0.0)

    def _parse_line(self) -> None:
        """Run statements until one ends where a line does."""
        program, revision = self._program, self._program.revision
        program.library.work.spend(0)
        while not self._tokens.at_line_end():
            for statement in self._parser.top_statement(program.version):
                if isinstance(statement, syntax.Version):
                    program.set_version(statement.major)
                elif isinstance(statement, syntax.Include):
                    self._include(statement)
                else:
                    program.run(statement, program.scope)
                if revision != program.revision:
                    self._plain, revision = PlainLines(program.library, program.scope), program.revision
                elif isinstance(statement, syntax.Call):
                    self._plain.allow(statement.name)

    def _include(self, statement: syntax.Include) -> None:
        program, tokens = self._program, self._tokens
        program.revision += 1
        if statement.file in dialects.INCLUDES:
            program.set_version(dialects.INCLUDES[statement.file])
            program.library.signs.add(statement.file)
            return
        path = os.path.join(self._folder, statement.file)
        try:
            identity = os.path.realpath(path) if os.path.isfile(path) else None
        except (OSError, ValueError):
            identity = None
        if identity is None:
            raise tokens.error(f"cannot include {path!r}: no such file")
        if identity in self._open_files:
            raise tokens.error(f"{statement.file} includes itself, directly or through other files")
        self._included.append(identity)
        if len(self._open_files) >= limits.INCLUDE_DEPTH or len(self._included) > limits.INCLUDES:
            raise tokens.error(f"includes are limited to {limits.INCLUDES} in all and {limits.INCLUDE_DEPTH} deep")
        outer = program.file, program.include_line
        program.file, program.include_line = path, program.include_line or statement.line
        included = Tokens(read_text(path), path)
        _FileReader(program, included, os.path.dirname(path), [*self._open_files, identity], self._included).read()
        program.file, program.include_line = outer
