"""From tokens to statements. Both versions of OpenQASM are read with one grammar."""

from zxtn.formats.qasm import syntax
from zxtn.formats.qasm.expressions import Expression, ExpressionParser
from zxtn.formats.qasm.syntax import Operand, Range, Selection, Statement
from zxtn.formats.text import shown

_NUMBER_TYPES = ("int", "uint", "float", "angle", "bool")
_MODIFIERS = ("ctrl", "negctrl", "inv", "pow")
_UNSUPPORTED = frozenset(
    ("while", "def", "defcal", "defcalgrammar", "cal", "extern", "switch", "break", "continue", "return", "end")
) | {"array", "complex", "duration", "stretch"}


class Parser(ExpressionParser):
    def statement(self) -> list[Statement]:
        """The next statement, as a list since a bare block holds many and a pragma none."""
        tokens = self.tokens
        word = tokens.peek()
        if word in ("#", "@", "pragma"):
            tokens.take()
            if word == "#":
                tokens.expect("pragma")
            tokens.skip_line()
            return []
        if word == ";":
            tokens.take()
            return []
        if word == "{":
            return self._block()
        if not word.isidentifier():
            tokens.line = tokens.lines_read
            raise tokens.unexpected("a statement")
        tokens.take()
        line = tokens.line
        if word == "box" and tokens.peek() in ("{", "["):
            self._skip_duration()
            return self._block()
        if word == "gate":
            return [syntax.Definition(line, *self._signature("{"), self._block())]
        if word == "for":
            return [self._loop(line)]
        if word == "if":
            return [self._branch(line)]
        statement = self._simple_statement(word, line)
        tokens.expect(";")
        return [statement]

    def _simple_statement(self, word: str, line: int) -> Statement:
        tokens = self.tokens
        if word == "OPENQASM":
            version = tokens.take()
            if version not in ("2", "2.0", "3", "3.0", "3.1"):
                raise tokens.error(f"OpenQASM {shown(version)} is not supported; versions 2 and 3 are")
            return syntax.Version(line, int(version[0]))
        if word == "include":
            if len(tokens.peek()) < 2 or tokens.peek()[0] not in "\"'":
                raise tokens.unexpected("a file name in straight quotes")
            return syntax.Include(line, tokens.take()[1:-1])
        if word in ("qreg", "creg"):
            return syntax.Declaration(line, word, tokens.identifier(), self._size())
        if word == "output" and tokens.peek() == "bit":
            word = tokens.take()
        if word in ("qubit", "bit"):
            size, name = self._size(), tokens.identifier()
            return syntax.Declaration(line, word, name, size, self._measured() if tokens.peek() == "=" else None)
        if word in ("const", "input", *_NUMBER_TYPES):
            return self._constant(word, line)
        if word == "let":
            name = tokens.identifier()
            tokens.expect("=")
            return syntax.Alias(line, name, self._operands("++"))
        if word == "opaque":
            return syntax.Definition(line, *self._signature(";"), None)
        if word == "measure":
            return syntax.Measure(line, self._operand(), self._operand() if tokens.accept("->") else None)
        if word != "delay" and tokens.peek() in ("[", "="):
            clbits = self._selected(word)
            return syntax.Measure(line, self._measured(), clbits)
        if word in _UNSUPPORTED and not self.caret_is_power:
            raise tokens.error(f"{word!r} is not supported: zxtn reads circuits of a fixed shape")
        return self._call(word, line)

    def _call(self, word: str, line: int) -> syntax.Call:
        tokens = self.tokens
        modifiers: list[tuple[str, Expression | None]] = []
        while True:
            if word == "delay":
                self._skip_duration()
            params = self.expressions(")") if tokens.accept("(") else []
            if word not in _MODIFIERS or not tokens.accept("@"):
                return syntax.Call(line, word, modifiers, params, [] if tokens.peek() == ";" else self._operands(","))
            if len(params) > (word != "inv") or (word == "pow" and not params):
                raise tokens.error(f"the modifier {word} has the wrong number of arguments")
            modifiers.append((word, params[0] if params else None))
            word = tokens.identifier()

    def _constant(self, word: str, line: int) -> syntax.Constant:
        tokens = self.tokens
        kind = word if word in _NUMBER_TYPES else tokens.identifier()
        if kind not in _NUMBER_TYPES:
            raise tokens.error(f"the type {shown(kind)} is not supported here; use int, uint, float, angle or bool")
        self._size()
        name = tokens.identifier()
        if word == "input":
            return syntax.Constant(line, kind, name, None)
        tokens.expect("=")
        return syntax.Constant(line, kind, name, self.expression())

    def _measured(self) -> Operand:
        self.tokens.expect("=")
        if not self.tokens.accept("measure"):
            raise self.tokens.error("only the result of a measurement can be assigned")
        return self._operand()

    def _signature(self, closer: str) -> tuple[str, list[str], list[str]]:
        name = self.tokens.identifier()
        params = []
        if self.tokens.accept("("):
            params = self._names(")")
            self.tokens.take()
        return name, params, self._names(closer)

    def _names(self, closer: str) -> list[str]:
        names = []
        while self.tokens.peek() != closer:
            names.append(self.tokens.identifier())
            if self.tokens.peek() != closer and not self.tokens.accept(","):
                raise self.tokens.unexpected(f"',' or {closer!r}")
        return names

    def _block(self) -> list[Statement]:
        with self.tokens.nested():
            if not self.tokens.accept("{"):
                return self.statement()
            body = []
            while not self.tokens.accept("}"):
                body += self.statement()
            return body

    def _loop(self, line: int) -> syntax.Loop:
        tokens = self.tokens
        if tokens.peek() in _NUMBER_TYPES:
            tokens.take()
            self._size()
        variable = tokens.identifier()
        tokens.expect("in")
        values = self.expressions("}") if tokens.accept("{") else self._selection()
        if not isinstance(values, Range | list):
            raise tokens.error("a loop runs over a range such as [0:3] or a set such as {0, 2}")
        return syntax.Loop(line, variable, values, self._block())

    def _branch(self, line: int) -> syntax.Branch:
        tokens = self.tokens
        tokens.expect("(")
        tests = [self._test()]
        while tokens.accept("&&"):
            tests.append(self._test())
        if not tokens.accept(")"):
            raise tokens.error("a condition must be bits, !bits, bits == n or bits != n, or several joined by &&")
        return syntax.Branch(line, tests, self._block(), self._block() if tokens.accept("else") else [])

    def _test(self) -> syntax.Test:
        inverted = self.tokens.accept("!")
        clbits = self._operand()
        if not inverted and self.tokens.peek() in ("==", "!="):
            negated = self.tokens.take() == "!="
            return syntax.Test(clbits, self.expression(), negated)
        return syntax.Test(clbits, lambda scope: 0, not inverted)

    def _size(self) -> Expression | None:
        if not self.tokens.accept("["):
            return None
        size = self.expression()
        self.tokens.expect("]")
        return size

    def _skip_duration(self) -> None:
        if self.tokens.accept("["):
            while self.tokens.take() != "]":
                pass

    def _operands(self, separator: str) -> list[Operand]:
        operands = [self._operand()]
        while self.tokens.accept(separator) and self.tokens.peek() != ";":
            operands.append(self._operand())
        return operands

    def _operand(self) -> Operand:
        token = self.tokens.peek()
        return self._selected(self.tokens.take() if token[:1] == "$" and len(token) > 1 else self.tokens.identifier())

    def _selected(self, name: str) -> Operand:
        selections = []
        while self.tokens.peek() == "[":
            selections.append(self._selection())
        return Operand(name, selections)

    def _selection(self) -> Selection:
        tokens = self.tokens
        tokens.expect("[")
        if tokens.accept("{"):
            chosen = self.expressions("}")
            tokens.expect("]")
            return chosen
        parts = [None if tokens.peek() == ":" else self.expression()]
        while len(parts) < 3 and tokens.accept(":"):
            parts.append(None if tokens.peek() in (":", "]") else self.expression())
        tokens.expect("]")
        if len(parts) == 1 and parts[0] is not None:
            return parts[0]
        return Range(parts[0], parts[1] if len(parts) == 3 else None, parts[-1])
