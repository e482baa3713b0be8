"""Makes a name fit to be shown. It may come from a file, and hold any character."""


def abridged(text: str, most: int = 60) -> str:
    """`text`, cut to at most that many characters."""
    return text if len(text) <= most else f"{text[: most - 3]}..."


def printable(text: str) -> str:
    """`text` with Python's escapes in place of the characters that a terminal would act on."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
