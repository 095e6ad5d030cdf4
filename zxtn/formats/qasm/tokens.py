"""OpenQASM text as tokens, split one line at a time so that a reader can take plain lines past the parser."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from zxtn.formats.text import lines_of, shown
from zxtn.runtime import limits
from zxtn.runtime.errors import InputError

_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_TOKEN = re.compile(
    rf"[^\W0-9]\w*|[][(),;]|0[xX][0-9a-fA-F_]+|0[bB][01_]+|0o[0-7_]+"
    rf"|(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+]?{_DIGITS})?"
    r"""|\$[0-9]+|"[^"]*"|'[^']*'|/[/*].*|->|\+\+|&&|\|\||(?:\*\*|<<|>>|[-+*/%&|^=!<>])=?|\S"""
)
"""A comment is one token to the end of its line. It is opened only if the parser gets there: a pragma may hold /*."""


class LocatedError(InputError):
    """An input error whose message already starts with its file and line."""


class Tokens:
    """A cursor over the tokens of one file. `peek` gives "" at the end."""

    def __init__(self, text: str, name: str):
        self.name = name
        self.unread = lines_of(text)
        self.lines_read = 0
        self.line = 1
        self.layouts: list[tuple[int, str]] = []
        """The comment lines that start like a layout, with their numbers."""
        self._text = ""
        self._waiting: list[str] = []
        self._depth = 0

    def error(self, cause: str, line: int | None = None) -> LocatedError:
        """An error at the given line, or at the last token taken."""
        return LocatedError(f"{self.name}:{line or self.line}: {cause}")

    def load(self, line: str) -> None:
        """Go on to a line that was taken from `unread`."""
        self.lines_read += 1
        self._split(line)
        if (
            len(self._waiting) == 1
            and self._waiting[0][:2] == "//"
            and self._waiting[0][2:].split()[:1] in (["i"], ["o"])
        ):
            self.layouts.append((self.lines_read, self._waiting[0][2:]))

    def _split(self, text: str) -> None:
        self._text, self._waiting = text, _TOKEN.findall(text)[::-1]

    def at_line_end(self) -> bool:
        """Pass any comments that come next, and say whether the line then has no more tokens."""
        while len(self._waiting) == 1 and self._waiting[0].startswith(("//", "/*")):
            comment, opened = self._waiting.pop(), self.lines_read
            rest: str | None = comment[2:]
            while comment[1] == "*":
                if rest is None:
                    raise self.error("this comment is never closed", opened)
                if "*/" in rest:
                    self._split(rest.partition("*/")[2])
                    break
                rest, self.lines_read = next(self.unread, None), self.lines_read + 1
        return not self._waiting

    def rest_of_line(self) -> str:
        """Take what follows the last token on its line, as it was written."""
        taken = list(_TOKEN.finditer(self._text))[-len(self._waiting) - 1]
        self._waiting = []
        return self._text[taken.end() :]

    def peek(self) -> str:
        while len(self._waiting) < 2 and self.at_line_end():
            line = next(self.unread, None)
            if line is None:
                return ""
            self.load(line)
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

    def accept_index(self) -> int | None:
        """Take a plain index such as [12], if that comes next on the line of the last `peek`."""
        last = self._waiting[-3:]
        if (
            len(last) < 3
            or last[::2] != ["]", "["]
            or not (last[1].isascii() and last[1].isdigit())
            or len(last[1]) > 9
        ):
            return None
        del self._waiting[-3:]
        self.line = self.lines_read
        return int(last[1])

    def skip_brackets(self, opener: str, closer: str) -> None:
        """Pass a bracketed stretch, if one comes next."""
        depth = int(self.accept(opener))
        while depth:
            token = self.take()
            depth += (token == opener) - (token == closer)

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
