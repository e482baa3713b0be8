"""The grammar of OpenQASM 2 and of the circuit subset of OpenQASM 3, parsed by Lark."""

import functools
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import lark
import numpy as np

from cirq_zxmix.common.limits import Limits

_STATES_PER_LEVEL = 20

_OPENQASM_2 = r"""
statements: (item | ";")*
?item: statement
?statement: INCLUDE STRING ";"                                 -> include
    | (QREG | CREG) NAME [size] ";"                            -> old_register
    | GATE NAME parameters names "{" statements "}"            -> definition
    | OPAQUE NAME parameters names ";"                         -> definition
    | NAME arguments operands ";"                              -> call
    | MEASURE operand ["->" operand] ";"                       -> measure
    | RESET operands ";"                                       -> reset
    | BARRIER operands ";"                                     -> barrier
    | IF "(" expression ")" block                              -> branch
    | VERBATIM block                                           -> verbatim

block: statement | "{" statements "}" -> first
size: "[" expression "]" -> first
parameters: ["(" _listed{NAME} ")"] -> items
names: _listed{NAME} -> items
arguments: ["(" _listed{argument} ")"] -> items
operands: _listed{operand} -> items
_listed{each}: (each ("," each)* ","?)?
?argument: expression | (PLUS | MINUS) -> label
operand: NAME ["[" index "]"]
?index: expression

?expression: conjunction | expression OR conjunction -> binary
?conjunction: test | conjunction AND test -> binary
?test: sum | sum (EQUALITY | ORDER) sum -> binary
?sum: product | sum (PLUS | MINUS) product -> binary
?product: signed | product (TIMES | DIVIDE | MODULO) signed -> binary
?signed: power | (PLUS | MINUS | NOT) signed -> unary
?power: atom | atom POWER signed -> binary
?atom: NUMBER -> number | IMAGINARY -> imaginary | operand | "(" expression ")"
    | NAME "(" _listed{expression} ")" -> function

VERBATIM: "#verbatim"
OR: "||"
AND: "&&"
NOT: /[!~]/
EQUALITY: /[=!]=/
ORDER: /[<>]=?/
PLUS: "+"
MINUS: "-"
TIMES: "*"
DIVIDE: "/"
MODULO: "%"
POWER: "^" | "**"
NAME: /[^\W\d]\w*/
DECIMAL: /([0-9][0-9_]*+(\.[0-9_]*+)?|\.[0-9][0-9_]*+)([eE][+-]?[0-9]++)?/
NUMBER: /0[xX][0-9a-fA-F_]+|0[bB][01_]+|0o[0-7_]+/ | DECIMAL
IMAGINARY.2: DECIMAL /(j|[ \t]*im)\b/
STRING: /"[^"\n]*"|'[^'\n]*'/
%ignore /[\s\ufeff]+/
"""

# Kept apart, so that an OpenQASM 2 file may call a gate `inv` or a register `input`.
_OPENQASM_3 = r"""
%extend ?statement: QUBIT [size] NAME ";"                      -> qubits
    | [CONST | INPUT | OUTPUT] type [size] NAME ["=" value] ";" -> declaration
    | LET NAME "=" (operand ("++" operand)* | "{" members "}") ";" -> alias
    | modifiers NAME arguments operands ";"                    -> modified_call
    | PRAGMA arguments operands ";"                            -> call
    | operand (ASSIGN | UPDATE) value ";"                      -> assignment
    | DELAY size operands ";"                                  -> barrier
    | BOX [size] "{" statements "}"                            -> box
    | IF "(" expression ")" block "else" block                 -> branch
    | SWITCH "(" expression ")" "{" arm* "}"                   -> switch
    | FOR [(INT | UINT | FLOAT) [size]] NAME "in" ("[" range "]" | set) block -> loop
    | (BREAK | CONTINUE) ";"                                   -> jump
    | DEF NAME "(" formals ")" [returns] "{" statements "}"    -> subroutine
    | RETURN [value] ";"                                       -> leave
%extend ?item: LBRACE statements "}" -> scope
%extend operand: PHYSICAL
%extend ?index: range | set
%extend ?atom: STRING -> string | TIME -> time | MATRIX -> matrix | cast
    | (cast | "(" expression ")") "[" index "]" -> digit

%override ?test: either | test BAR either -> binary
?either: both | either XOR both -> binary
?both: equality | both AMPERSAND equality -> binary
?equality: order | equality EQUALITY order -> binary
?order: shift | order ORDER shift -> binary
?shift: sum | shift SHIFT sum -> binary

?type: BIT | BOOL | INT | UINT | FLOAT | ANGLE | DURATION | STRETCH
cast: (BIT | BOOL | INT | UINT | FLOAT) [size] "(" expression ")"
?value: expression | MEASURE operand -> unary
formals: _listed{formal} -> items
formal: (type | QUBIT) [size] NAME | (QREG | CREG) NAME [size] -> old_formal
returns: "->" type [size]
arm: case+ "{" statements "}" ("break" ";")?
case: ("case" expression ("," expression)* | "default") ":"? -> items
members: operand ("," operand)* -> items
modifiers: modifier+ -> items
modifier: (CTRL | NEGCTRL) ["(" expression ")"] "@" | INV "@" | POW "(" expression ")" "@"
range: [expression] ":" [expression] [COLON [expression]]
set: "{" _listed{expression} "}"

ASSIGN: "="
LBRACE: "{"
COLON: ":"
BAR: "|"
AMPERSAND: "&"
XOR: "^"
SHIFT.2: /<<|>>/
UPDATE.3: /(\*\*|<<|>>|[-+*\/%&|^])=(?!=)/
PHYSICAL: /\$[0-9]+/
PRAGMA: /#\w+/
MATRIX.2: /\[\s*\[.*?\]\s*\]/
TIME.2: DECIMAL /[ \t]*(dt|ns|us|µs|μs|ms|s)\b/
"""
_KEYWORDS_2 = "barrier creg gate if include measure opaque qreg reset"
_KEYWORDS_3 = """angle bit bool box break const continue ctrl def delay duration float for input int
inv let negctrl output pow qubit return stretch switch uint"""
KEYWORDS = {*_KEYWORDS_2.split(), *_KEYWORDS_3.split()} - {"reset"}
"""The words that may start a statement other than a call."""


class Operand(NamedTuple):
    """A name, with an index if it has one: `theta`, `q`, `q[2]`, `q[0:3]` or `$5`."""

    name: str
    subscript: "Expression | Range | IndexSet | None" = None


class Formula(NamedTuple):
    """An operator or a function, and what it applies to, or the name of a non-number."""

    operator: str
    arguments: tuple["Expression", ...]


Expression = int | float | str | np.ndarray | Operand | Formula


class Range(NamedTuple):
    """`first:last` or `first:step:last`, both ends included. A slice may leave its ends out."""

    first: Expression | None
    step: Expression
    last: Expression | None


class IndexSet(NamedTuple):
    """`{0, 2, 5}`."""

    members: tuple[Expression, ...]


class Modifier(NamedTuple):
    """`ctrl(n) @`, `negctrl(n) @`, `inv @` or `pow(k) @`."""

    kind: str
    argument: Expression | None = None


# In statements, `line` counts from 1 at the start of the text that was parsed.


class Include(NamedTuple):
    line: int
    name: str


class Register(NamedTuple):
    line: int
    quantum: bool
    name: str
    size: Expression | None
    initial: Expression | None = None


class Declaration(NamedTuple):
    """A classical variable. Its qualifier is `const`, `input`, `output` or empty."""

    line: int
    qualifier: str
    kind: str
    size: Expression | None
    name: str
    value: Expression | None


class Assignment(NamedTuple):
    line: int
    target: Operand
    value: Expression


class Alias(NamedTuple):
    line: int
    name: str
    operands: tuple[Operand, ...]
    row: bool


class Definition(NamedTuple):
    """A gate definition, or with no body an `opaque` declaration."""

    line: int
    name: str
    parameters: tuple[str, ...]
    qubits: tuple[str, ...]
    body: tuple["Statement", ...] | None


class Subroutine(NamedTuple):
    """A `def`. Its parameters may be of the kind `qubit`, and its result has no name."""

    line: int
    name: str
    parameters: tuple[Declaration, ...]
    result: Declaration | None
    body: tuple["Statement", ...]


class Call(NamedTuple):
    line: int
    name: str
    arguments: tuple[Expression, ...]
    operands: tuple[Operand, ...]
    modifiers: tuple[Modifier, ...] = ()


class Measure(NamedTuple):
    line: int
    qubits: Operand
    bits: Operand | None


class Barrier(NamedTuple):
    """A barrier or a delay."""

    line: int
    operands: tuple[Operand, ...]


class Branch(NamedTuple):
    """An `if`, a `switch` or a bare block: blocks with conditions. None means "no other holds"."""

    line: int
    arms: tuple[tuple[Expression | None, tuple["Statement", ...]], ...]


class Box(NamedTuple):
    line: int
    verbatim: bool
    body: tuple["Statement", ...]


class Loop(NamedTuple):
    line: int
    kind: str
    size: Expression | None
    variable: str
    values: Range | IndexSet
    body: tuple["Statement", ...]


class Jump(NamedTuple):
    """`break`, `continue`, or `return` with its value."""

    line: int
    word: str
    value: Expression | None = None


Global = Include | Register | Alias | Definition | Subroutine
Control = Branch | Box | Loop | Jump
Statement = Global | Control | Declaration | Assignment | Call | Measure | Barrier


def parts_of(node: object) -> Iterator[Any]:
    """The expressions directly inside a statement or an expression, but none of its blocks."""
    if isinstance(node, tuple) and not isinstance(node, Definition | Subroutine):
        for part in node:
            if isinstance(part, Operand | Formula):
                yield part
            elif not isinstance(part, Statement):
                yield from parts_of(part)


def terms(node: object) -> Iterator[Operand | Formula]:
    """Every name and operation in `node`, with those in indices, but none in its blocks."""
    pending = [node] if isinstance(node, Operand | Formula) else list(parts_of(node))
    while pending:
        term = pending.pop()
        yield term
        pending += parts_of(term)


def _number(text: str) -> int | float:
    if len(text) > 4000:
        raise ValueError("a number has more than 4,000 digits")
    if text[:2].lower() in ("0x", "0b", "0o"):
        return int(text, 0)
    return int(text) if re.fullmatch(r"[0-9_]+", text) else float(text)


def _matrix(text: str) -> np.ndarray:
    rows = re.findall(r"\[([^\[\]]*)\]", re.sub(r"\s", "", text).replace("im", "j"))
    try:
        return np.array([[complex(entry) for entry in row.split(",")] for row in rows])
    except ValueError:
        raise ValueError("a matrix must hold complex numbers, in rows of one length") from None


def measured(value: Any) -> Any:
    """The qubits of the value `measure q`, and None for any other."""
    return (
        value.arguments[0] if isinstance(value, Formula) and value.operator == "measure" else None
    )


def _declaration(qualifier: Any, kind: Any, size: Any, name: Any, value: Any) -> Statement:
    if kind == "bit" and qualifier in (None, "output"):
        return Register(kind.line, False, name.value, size, value)
    return Declaration(kind.line, str(qualifier or ""), kind.value, size, name.value, value)


def _formal(kind: Any, size: Any, name: Any = "") -> Declaration:
    modern = {"qreg": "qubit", "creg": "bit"}.get(kind, kind.value)
    return Declaration(kind.line, "", modern, size, str(name), None)


def _loop(word: Any, kind: Any, size: Any, name: Any, *rest: Any) -> Loop:
    return Loop(word.line, str(kind or "int"), size, name.value, *rest)


def _assignment(target: Operand, sign: Any, value: Expression) -> Statement:
    if sign == "=" and (qubits := measured(value)):
        return Measure(sign.line, qubits, target)
    return Assignment(
        sign.line, target, value if sign == "=" else Formula(sign[:-1], (target, value))
    )


def _aliased(parts: Any) -> tuple[tuple[Operand, ...], bool]:
    return (parts, len(parts) > 1) if isinstance(parts[0], Operand) else (parts[0], True)


def _switch(word: Any, subject: Expression, *arms: Any) -> Branch:
    def condition(cases: Any) -> Expression | None:
        return Formula("in", (subject, *sum(cases, ()))) if all(cases) else None

    return Branch(word.line, tuple((condition(arm[:-1]), arm[-1]) for arm in arms))


def _range(first: Any, middle: Any, colon: Any, last: Any) -> Range:
    return Range(first, 1 if middle is None else middle, last) if colon else Range(first, 1, middle)


def _items(*items: Any) -> tuple[Any, ...]:
    return tuple(x.value if isinstance(x, lark.Token) else x for x in items if x is not None)


_BUILDERS: dict[str, Callable[..., Any]] = {
    "statements": _items,
    "block": _items,
    "items": _items,
    "first": lambda item: item,
    "include": lambda word, name: Include(word.line, name[1:-1]),
    "old_register": lambda word, name, size: Register(word.line, word == "qreg", name.value, size),
    "qubits": lambda word, size, name: Register(word.line, True, name.value, size),
    "declaration": _declaration,
    "assignment": _assignment,
    "alias": lambda word, name, *parts: Alias(word.line, name.value, *_aliased(parts)),
    "definition": lambda word, name, parameters, qubits, body=None: Definition(
        word.line, name.value, parameters, qubits, body
    ),
    "call": lambda name, *rest: Call(name.line, name.value, *rest),
    "modified_call": lambda modifiers, name, arguments, operands: Call(
        name.line, name.value, arguments, operands, modifiers
    ),
    "modifier": lambda word, argument=None: Modifier(word.value, argument),
    "measure": lambda word, qubits, bits: Measure(word.line, qubits, bits),
    "reset": lambda word, operands: Call(word.line, "reset", (), operands),
    "barrier": lambda word, *rest: Barrier(word.line, rest[-1]),
    "box": lambda word, _duration, body: Box(word.line, False, body),
    "verbatim": lambda word, body: Box(word.line, True, body),
    "scope": lambda brace, body: Branch(brace.line, ((None, body),)),
    "subroutine": lambda word, name, *rest: Subroutine(word.line, name.value, *rest),
    "formal": _formal,
    "old_formal": lambda kind, name, size: _formal(kind, size, name),
    "returns": _formal,
    "leave": lambda word, value: Jump(word.line, "return", value),
    "branch": lambda word, test, *blocks: Branch(
        word.line, tuple(zip((test, None), blocks, strict=False))
    ),
    "switch": _switch,
    "arm": lambda *parts: parts,
    "loop": _loop,
    "jump": lambda word: Jump(word.line, word.value),
    "operand": lambda name, subscript=None: Operand(name.value, subscript),
    "range": _range,
    "set": lambda *members: IndexSet(members),
    "binary": lambda left, operator, right: Formula(operator.value, (left, right)),
    "unary": lambda operator, argument: Formula(operator.value, (argument,)),
    "function": lambda name, *arguments: Formula(name.value, arguments),
    "cast": lambda kind, size, x: Formula(kind.value, (x,) if size is None else (x, size)),
    "digit": lambda value, index: Formula("[]", (value, index)),
    "number": _number,
    "string": lambda text: text[1:-1],
    "matrix": _matrix,
    "imaginary": lambda _: Formula("a complex number", ()),
    "time": lambda _: Formula("a duration", ()),
    "label": lambda _: Formula("a sign without a number", ()),
}


class _Builder(lark.Transformer[lark.Token, Any]):
    """Builds each node as soon as Lark has read it, so that no parse tree is kept."""

    def __init__(self) -> None:
        super().__init__()
        for rule, build in _BUILDERS.items():
            setattr(self, rule, lambda children, build=build: build(*children))


@functools.cache
def _parser(version: int | None) -> lark.Lark:
    grammar, keywords = _OPENQASM_2, _KEYWORDS_2
    if version != 2:
        grammar, keywords = grammar + _OPENQASM_3, f"{keywords} {_KEYWORDS_3}"
        # Without a header, ^ is the power that it is in OpenQASM 2.
        grammar += '%override POWER: "**"\n' if version == 3 else "%override XOR: /(?!)./\n"
    grammar += "".join(f'{word.upper()}: "{word}"\n' for word in keywords.split())
    return lark.Lark(grammar, start="statements", parser="lalr", transformer=_Builder())


def parse(text: str, version: int | None, limits: Limits) -> tuple[Statement, ...]:
    """The statements in `text`, which holds no comments. Raises `lark.UnexpectedInput`."""
    parser = _parser(version).parse_interactive(text)
    deepest = _STATES_PER_LEVEL * (limits.max_nesting + 1)
    token = None
    for token in parser.iter_parse():  # noqa: B007
        # Signs and chains of `else if` nest without brackets, and show only on the stack.
        if len(parser.parser_state.state_stack) > deepest:
            limits.check("max_nesting", limits.max_nesting + 1)
    return parser.feed_eof(token)
