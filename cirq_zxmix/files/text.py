"""The one place where a file's bytes become text."""

import codecs
import contextlib
import re
from pathlib import Path
from typing import BinaryIO

from cirq_zxmix.common.limits import Limits
from cirq_zxmix.files.errors import CircuitFileError, located

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_UNDECODED = re.compile("[\udc80-\udcff]")


class TextReader:
    """Reads files that together stay within `limits.max_file_bytes`."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._bytes = 0

    def read(self, path: Path, stream: BinaryIO | None = None, counts_at_least: int = 0) -> str:
        """The text of `stream`, else of `path`, with plain newlines and no byte-order mark.

        Bytes of a legacy code page are kept undecoded, since they do no harm in a comment. Call
        `check_decoded` on the text that matters.
        """
        data = bytearray()
        with located(path, None):
            with contextlib.nullcontext(stream) if stream else path.open("rb") as file:
                while block := file.read(2**20):
                    data += block
                    self._limits.check("max_file_bytes", self._bytes + len(data))
            self._bytes += max(len(data), counts_at_least)
            self._limits.check("max_file_bytes", self._bytes)
            text = _decode(data)
        # Ctrl-Z is the end-of-file mark of DOS tools.
        return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def check_decoded(text: str, path: Path) -> None:
    """Raises `CircuitFileError` at the first byte of `text` that was not UTF-8."""
    if not text.isascii() and (found := _UNDECODED.search(text)):
        cause = f"the byte {ord(found[0]) - 0xDC00:#x} is not UTF-8. Save the file as UTF-8"
        raise CircuitFileError.at(path, line_at(text, found.start()), cause)


def line_at(text: str, offset: int) -> int:
    """The number of the line that holds `text[offset]`, counted from 1."""
    return text.count("\n", 0, offset) + 1


def _decode(data: bytearray) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and data[:2].count(0) == 1:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    text = data.decode(encoding) if encoding else data.decode("utf-8", "surrogateescape")
    if "\0" in text:
        raise ValueError("this is a binary file, not the text of a circuit")
    return text
