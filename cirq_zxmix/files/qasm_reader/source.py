"""Cuts OpenQASM text into statements, so that a limit stops the reading where it is passed."""

import functools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import lark
import numpy as np

from cirq_zxmix.common.limits import Limits
from cirq_zxmix.common.progress import progress_bar
from cirq_zxmix.files.errors import CircuitFileError, located, quoted
from cirq_zxmix.files.qasm_reader import plain, syntax
from cirq_zxmix.files.qasm_reader.unsupported import explain, refusal
from cirq_zxmix.files.text import check_decoded, line_at

# The comments around a verbatim block that we write. Other tools see only its barriers.
VERBATIM_START, VERBATIM_END = "// cirq_zxmix: begin verbatim", "// cirq_zxmix: end verbatim"

_STRING = r""""[^"\n]*"|'[^'\n]*'"""
_STRING_OR_COMMENT = re.compile(_STRING + r"|(?://[^\n]*\s*)++|/\*.*?\*/|/\*", re.DOTALL)
_DELIMITER = re.compile(_STRING + r"|[{}]|;(?P<continued>\s*else\b)?")
_HEADER = re.compile(r"\s*OPENQASM\s+([\w.]+)\s*;")
_PRAGMA = re.compile(r"^[^\S\n]*+(#?)pragma\b[^\S\n]*(.*)", re.MULTILINE)
_BRAKET = re.compile(r"braket\s+(?:(?:result|verbatim)\b.*|(?:noise\s+)?(\w+\s*\(.*))")
_BOX_ANNOTATION = re.compile(r"^[ \t]*+@\w.*(?=\n\s*+(?:@|#verbatim|box\b))", re.MULTILINE)
_VERBATIM_MARK = re.compile(
    r"^[^\S\n]*+(?:#?pragma[^\S\n]++braket[^\S\n]++|@(?:\w++\.)*+)verbatim\b.*"
    r"(?=(?:\s*+@\w.*+)*+\s*+box\b)",
    re.MULTILINE,
)
_VERBATIM_COMMENTS = {VERBATIM_START: "#verbatim {", VERBATIM_END: "}"}
# Quantinuum adds assignments to OpenQASM 2, with the operators of version 3.
_ASSIGNMENT = re.compile(r"(?:if\s*+\([^()]*+\)\s*+)?\w++\s*+(?:\[[^\]]*+\]\s*+)?=(?!=)")
_BLOCK = 2**20
_PROGRESS_STEP = 2**16
_COUNTED_EXACTLY = 100_000
_DEPTH_CHANGE = np.zeros(256, np.int8)
_DEPTH_CHANGE[list(b"([{")], _DEPTH_CHANGE[list(b")]}")] = 1, -1


class Source:
    """The text of one file, without comments, and checked against the limits that need no parsing.

    Attributes:
        version: 2 or 3, from the header, else `default_version`.
    """

    def __init__(self, text: str, path: Path, limits: Limits, default_version: int | None) -> None:
        self.path = path
        self.version = default_version
        self._limits = limits
        self._text = _STRING_OR_COMMENT.sub(self._blank_comment, text)
        check_decoded(self._text, path)
        if header := _HEADER.match(self._text):
            if not re.fullmatch(r"[23](\.[0-9]+)?", header[1]):
                cause = f"OpenQASM version {quoted(header[1])} is not supported, only 2 and 3"
                raise self._error(header.start(1), cause)
            self.version = int(header[1][0])
        if "verbatim" in self._text and self.version != 2:
            self._text = _VERBATIM_MARK.sub("#verbatim", self._text)
        if "pragma" in self._text:
            self._text = _PRAGMA.sub(self._rewrite_pragma, self._text)
        if "@" in self._text:
            self._text = _BOX_ANNOTATION.sub("", self._text)
        header = _HEADER.match(self._text)
        self._start = header.end() if header else 0
        self._check_size()

    def walk(
        self,
        take_plain: Callable[[re.Match[str]], bool],
        take: Callable[[int, syntax.Statement], None],
        progress: bool | None,
    ) -> None:
        """Hands over each top-level statement in turn.

        A match of `plain.STATEMENT` is offered to `take_plain`. What is left gets parsed, and goes
        to `take` with the number to add to its `line` for a line of the file.
        """
        # Large circuits repeat most of their statements word for word.
        parse = functools.lru_cache(2**14)(self._parse)
        text, position, match = self._text, self._start, plain.STATEMENT.match
        counted = lines_before = 0
        with progress_bar("reading", len(text), "B", progress) as bar:
            while position < len(text):
                pause = min(position + _PROGRESS_STEP, len(text))
                while position < pause and (found := match(text, position)):
                    try:
                        if not take_plain(found):
                            break
                    except (ValueError, RecursionError):
                        with located(self.path, line_at(text, found.start(1))):
                            raise
                    position = found.end()
                if position < pause:
                    end = self._end_of_statement(position)
                    piece = text[position:end].lstrip()
                    lines_before += text.count("\n", counted, end - len(piece))
                    counted, position = end - len(piece), end
                    for statement in self._parsed(parse, piece, lines_before):
                        take(lines_before, statement)
                bar.update(position - bar.n)

    def _parse(self, piece: str) -> tuple[syntax.Statement, ...]:
        version = 3 if self.version == 2 and _ASSIGNMENT.match(piece) else self.version
        return syntax.parse(piece, version, self._limits)

    def _parsed(self, parse: Callable[[str], Any], piece: str, lines_before: int) -> Any:
        with located(self.path, lines_before + 1):
            try:
                return parse(piece)
            except lark.UnexpectedInput as error:
                line, cause = explain(error, piece, self.version)
                raise CircuitFileError.at(self.path, lines_before + line, cause) from None

    def _end_of_statement(self, start: int) -> int:
        """Where the next semicolon that ends a top-level statement does, else the text."""
        # The parser holds a whole statement at once, at some hundred bytes for each character.
        longest = max(_BLOCK, self._limits.max_file_bytes // 64)
        previous, depth = start, 0
        for found in _DELIMITER.finditer(self._text, start):
            self._check_length(previous, found.start(), longest)
            previous = found.end()
            depth += (found[0] == "{") - (found[0] == "}")
            if found[0] == ";" and depth <= 0:
                return previous
        self._check_length(previous, len(self._text), longest)
        return len(self._text)

    def _check_length(self, start: int, end: int, longest: int) -> None:
        if end - start > longest and len(self._text[start:end].strip()) > longest:
            cause = f"a statement has more than {longest:,} characters (max_file_bytes / 64)"
            raise self._error(end, cause)

    def _check_size(self) -> None:
        depth = statements = 0
        for start in range(0, len(self._text), _BLOCK):
            block = self._text[start : start + _BLOCK].encode("ascii", "replace")
            depths = depth + np.cumsum(_DEPTH_CHANGE[np.frombuffer(block, np.uint8)], dtype=int)
            depth, statements = int(depths[-1]), statements + block.count(b";")
            try:
                self._limits.check("max_nesting", int(depths.max()))
            except ValueError as error:
                raise self._error(start + int(depths.argmax()), error) from None
        # A long file would take minutes to parse, so each statement counts as an operation.
        if statements > _COUNTED_EXACTLY:
            with located(self.path, None):
                self._limits.check("max_operations", statements)

    def _blank_comment(self, found: re.Match[str]) -> str:
        if found[0] == "/*":
            line = line_at(found.string, found.start())
            raise CircuitFileError.at(self.path, line, "a comment opened with /* is never closed")
        if found[0].startswith("//") and "cirq_zxmix" in found[0]:
            return "\n".join(_VERBATIM_COMMENTS.get(x.strip(), " ") for x in found[0].split("\n"))
        return " " + "\n" * found[0].count("\n") if found[0][0] == "/" else found[0]

    def _rewrite_pragma(self, found: re.Match[str]) -> str:
        """Braket's matrices and noise become calls of `#name`. Its requests for results go."""
        if self.version == 2 and not found[1]:
            return found[0]
        braket = _BRAKET.fullmatch(found[2])
        if not braket or (braket[1] and self.version == 2):
            raise self._error(found.start(), refusal(f"the pragma {quoted(found[2])}"))
        return f"#{braket[1]};" if braket[1] else ""

    def _error(self, offset: int, cause: object) -> CircuitFileError:
        return CircuitFileError.at(self.path, line_at(self._text, offset), cause)
