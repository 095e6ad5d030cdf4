"""OpenQASM text as tokens, split one line at a time so that a reader can skip lines it has seen before."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from zxtn.formats.text import shown
from zxtn.runtime import limits
from zxtn.runtime.errors import InputError

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(
    rf"""0[xX][0-9a-fA-F_]+|0[bB][01_]+|0o[0-7_]+|[0-9]+(?:_[0-9]+)+|{NUMBER}|\w+|\$[0-9]+|"[^"]*"|'[^']*'"""
    r"|->|\*\*|\+\+|&&|[=!<>]=|\S"
)
_COMMENT = re.compile(r""""[^"\n]*"|//[^\n]*|/\*(?:.*?\*/|.*)""", re.DOTALL)


class LocatedError(InputError):
    """An input error whose message already starts with its file and line."""


class Tokens:
    """A cursor over the tokens of one file. `peek` gives "" at the end."""

    def __init__(self, text: str, name: str):
        self.name = name
        self.lines_read = 0
        self.line = 1
        self._waiting: list[str] = []
        self._depth = 0
        self.lines = (_COMMENT.sub(self._blanked, text) if "//" in text or "/*" in text else text).split("\n")

    def _blanked(self, found: re.Match[str]) -> str:
        text = found[0]
        if text.startswith("/*") and (len(text) < 4 or not text.endswith("*/")):
            raise self.error("this comment is never closed", found.string.count("\n", 0, found.start()) + 1)
        return text if text[0] == '"' else " " + "\n" * text.count("\n")

    def error(self, cause: str, line: int | None = None) -> LocatedError:
        """An error at the given line, or at the last token taken."""
        return LocatedError(f"{self.name}:{line or self.line}: {cause}")

    @property
    def at_line_end(self) -> bool:
        return not self._waiting

    def load_line(self) -> None:
        self._waiting = _TOKEN.findall(self.lines[self.lines_read])[::-1]
        self.lines_read += 1

    def skip_line(self) -> None:
        self._waiting = []

    def peek(self) -> str:
        while not self._waiting:
            if self.lines_read == len(self.lines):
                return ""
            self.load_line()
        return self._waiting[-1]

    def take(self) -> str:
        if not self.peek():
            raise self.error("the file ends in the middle of a statement")
        self.line = self.lines_read
        return self._waiting.pop()

    def accept(self, token: str) -> bool:
        """Take the next token if it is this one."""
        return self.peek() == token and bool(self.take())

    def expect(self, token: str) -> None:
        if not self.accept(token):
            raise self.unexpected(repr(token))

    def identifier(self) -> str:
        if not self.peek().isidentifier():
            raise self.unexpected("a name")
        return self.take()

    def unexpected(self, wanted: str) -> LocatedError:
        token = self.peek()
        if "\udc80" <= token[:1] <= "\udcff":
            return self.error("this line is not UTF-8 outside its comments; save the file as UTF-8", self.lines_read)
        return self.error(f"expected {wanted}, found {shown(token) if token else 'the end of the file'}")

    @contextmanager
    def nested(self) -> Iterator[None]:
        """Count one level of brackets or blocks."""
        self._depth += 1
        if self._depth > limits.NESTING:
            raise self.error(f"nested more than {limits.NESTING} deep, the limit")
        yield
        self._depth -= 1
