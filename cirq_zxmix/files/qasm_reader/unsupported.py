"""Names what the grammar stumbled on: a construct that is not supported, or a mistake."""

import re

import lark

from cirq_zxmix.files.errors import quoted
from cirq_zxmix.files.text import line_at

_KEYWORDS = "array cal complex defcal defcalgrammar end extern nop while"
# Valid OpenQASM 3, by how its statement looks. The first that fits gives the name.
_CONSTRUCTS = {
    rf"^(?:(?:const|input|output)\s+)?({_KEYWORDS.replace(' ', '|')})\b": "'{}'",
    rf"(?:\)|\]|\belse)\s+({_KEYWORDS.replace(' ', '|')})\b": "'{}'",
    r"^def\b.*?\b(array|complex)\b": "'{}'",
    r"\b(durationof|sizeof)\s*\(": "'{}'",
    r"^(@\w+)": "the annotation '{}'",
    r"\b(angle|complex|duration)\s*\[[^=]*\]\s*\(": "a cast to {}",
    r"^for\s+(?:(bit|bool|angle|duration|complex)\b)": "a loop variable of type {}",
    r"^for\b.*?\bin\s+\w": "a loop over a register or an array",
    r"\]\s*\[|\w\[[^\[\]{}()]*,[^\[\]{}]*\]": "more than one index",
    r"^(?:.*@)?\s*\w+\s*(?:\(.*\))?\s*\[.*\]\s*[\w$]": "a gate with a duration",
    r"^(?:[\d(~!-]|\w+(?:\[[^\]]*\])?\s*(?:[-+*/%<>&|^]|[=!]=)|\w+\[[^\]]*\]\s*$)": (
        "an expression as a statement"
    ),
}
_VERSION_3 = re.compile(
    r"(qubit|bit|const|def|input|output|let|for|box|switch|u?int|float|bool)\b"
    r"|(ctrl|negctrl|inv|pow)\b.*@"
)
_TERMINALS = {"NAME": "a name", "NUMBER": "a number", "STRING": "a quoted name"}
_TERMINALS |= {"SEMICOLON": "';'", "COMMA": "','", "RPAR": "')'", "RSQB": "']'", "RBRACE": "'}'"}
_NEARBY = 200


def refusal(construct: str) -> str:
    """The message for a construct that the reader does not support."""
    return f"{construct} is outside the supported subset of OpenQASM"


def construct_called(name: str) -> str | None:
    """The refusal for a statement that only looks like a call of the gate `name`."""
    if name.startswith("#"):
        return refusal(f"the pragma {quoted(name[1:])}")
    return refusal(quoted(name)) if name in _KEYWORDS.split() else None


def explain(error: lark.UnexpectedInput, text: str, version: int | None) -> tuple[int, str]:
    """The line in `text` and the cause of a syntax error."""
    position = error.pos_in_stream or 0
    before = re.split("[;{}]", text[max(0, position - _NEARBY) : position])[-1].lstrip()
    statement = before + re.split("[;{}]", text[position : position + _NEARBY])[0]
    start = position - len(before)
    accepted = error.expected if isinstance(error, lark.UnexpectedToken) else set()
    wanted = " or ".join(words for name, words in _TERMINALS.items() if name in accepted)
    if re.match(r"(?i)OPENQASM\b", statement):
        return error.line, "a header must come first, and read OPENQASM 2.0; or OPENQASM 3.0;"
    previous_line = line_at(text, len(text[:position].rstrip()))
    unended = "SEMICOLON" in accepted and previous_line < error.line
    for index, (pattern, construct) in enumerate(_CONSTRUCTS.items()):
        if index and (unended or version == 2):
            break
        if found := re.search(pattern, statement):
            return line_at(text, start + found.start()), refusal(construct.format(*found.groups()))
    if version == 2 and (found := _VERSION_3.match(statement)):
        return error.line, f"'{found[1] or found[2]}' is OpenQASM 3, but the header says version 2"
    if version == 2 and re.match(r"\w+(?:\s*,\s*\w+)+\s*=", statement):
        return error.line, refusal("an assignment to several registers")
    if not isinstance(error, lark.UnexpectedToken):
        return error.line, f"unexpected character {quoted(text[position])}"
    if error.token.type == "$END":
        return error.line, "the file ends inside a statement" + (wanted and f": expected {wanted}")
    if unended:
        return previous_line, "expected ';' at the end of the line"
    return error.line, f"unexpected {quoted(error.token)}" + (wanted and f": expected {wanted}")
