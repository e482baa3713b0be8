"""One line in the log for each stage: what it tried, what won, and how long it took."""

import contextlib
import logging
import time
from collections.abc import Iterator


@contextlib.contextmanager
def stage(logger: logging.Logger, name: str, level: int = logging.INFO) -> Iterator[list[str]]:
    """Times a `with` block, and logs the notes that it appends to the list that it is given."""
    notes: list[str] = []
    start = time.perf_counter()
    yield notes
    logger.log(level, "%s (%.3f s): %s", name, time.perf_counter() - start, "; ".join(notes))
