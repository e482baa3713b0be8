"""Progress bars on standard error."""

from tqdm import tqdm

_QUIET_SECONDS = 1.0


def progress_bar(label: str, total: int | None, unit: str, show: bool | None) -> tqdm:
    """A bar to `update` inside a `with` block.

    With `show=None` it appears only on a terminal, once the work has taken a second.
    """
    return tqdm(
        desc=label,
        total=total,
        unit=unit,
        leave=False,
        disable=None if show is None else not show,
        delay=0 if show else _QUIET_SECONDS,
    )
