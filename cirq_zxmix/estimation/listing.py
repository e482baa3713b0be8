"""Splits the text of a file into its observables."""

import itertools
from collections.abc import Iterator

from cirq_zxmix.estimation.notation import HEADER, NotationError, start_of_sum


def observables_in(text: str) -> Iterator[tuple[int, str]]:
    """The line on which each observable starts, and its lines without the comments after `#`.

    Each line holds one, unless an open bracket or an operator joins it to the line before.

    Raises:
        NotationError: A line could as well start an observable as go on with one.
    """
    whole = text.split("\n")
    lines = [line.partition("#")[0].rstrip() for line in whole]
    first = last = depth = 0
    for is_blank, group in itertools.groupby(range(len(lines)), lambda k: not whole[k].strip()):
        paragraph = [] if is_blank else [k for k in group if lines[k]]
        has_plus = any(lines[k].startswith("+") for k in paragraph)
        for k in paragraph:
            line, start = lines[k], start_of_sum(lines[k])
            if not lines[first]:
                first = k
            elif k > first and depth <= 0:
                goes_on = _goes_on(lines[first], lines[last], line, has_plus, k == paragraph[0])
                if goes_on is None:
                    raise NotationError(
                        "it is ambiguous whether this line starts an observable or goes on with "
                        "the last one. Give it a name, or end the line before in + or *",
                        k + 1,
                    )
                if not goes_on:
                    yield first + 1, "\n".join(lines[first : last + 1])
                    first, depth = k, 0
            counted = line[start:] if k == first else line
            depth += sum(map(counted.count, "([{")) - sum(map(counted.count, ")]}"))
            last = k
    if lines[first]:
        yield first + 1, "\n".join(lines[first : last + 1])


def _goes_on(first: str, last: str, line: str, has_plus: bool, after_gap: bool) -> bool | None:
    """Whether `line` belongs to the observable that runs from `first` to `last`. None if unclear.

    Args:
        has_plus: Whether other lines of its paragraph start with `+`, as the terms of a sum do.
        after_gap: Whether a blank line stands before it.
    """
    text = line.lstrip()
    if start_of_sum(text) > 1:
        return False
    if last[-1] in "+-*@=" or HEADER.fullmatch(last, start_of_sum(last)) or text[0] in "+*@=":
        return True
    indent, first_indent = len(line) - len(text), len(first) - len(first.lstrip())
    if text[0] != "-":
        return None if indent > first_indent else False
    # A minus is the sign of a new observable in `-Z0`, and looks like an operator in `- Z0`.
    is_operator = text[1:2].isspace()
    if indent:
        return True if is_operator or indent != first_indent else None
    if after_gap or not (is_operator or has_plus):
        return False
    return True if is_operator and has_plus else None
