"""The one table that turns the user's `effort` into the sizes of all the searches."""

import math
from typing import NamedTuple

from cirq_zxmix.common.checks import check_real

# Each setting at the efforts 0 and 1. Between them it grows with the square root of the effort. A
# stage takes as long as the product of two settings, so its time is in proportion to the effort.
TABLE = {
    "priced_draws": (2, 16),  # Draws that are built to price a choice of sites
    "raced_styles": (1, 40),  # Styles that compete to search the draws of a segment
    "raced_draws": (1, 8),  # Sample draws on which the last of them are compared
    "draw_beam_percent": (25, 100),  # A draw's share of the beam states that it can afford
    "exact_styles": (1, 40),  # Styles in which a segment is searched once for all draws
    "widened_styles": (0, 4),  # The best of those, which get a wide beam
    "widest_beam": (0, 256),  # The most states in that beam
    "windows": (0, 300),  # The most pairs of windows that are then resynthesized
    "window_beam_percent": (0, 150),  # States in a window's beam, for a hundred entanglers
    "shapes": (1, 9),  # Placements that compete on a device
    "varied_shapes": (0, 2),  # The best of those, whose variations compete again
    "placement_trials": (1, 8),  # Draws that are built on the last of them
    "embedding_beam": (200, 400),  # States in the search for a shape's best copy on the device
}
# A circuit gets the whole effort up to this load, and never less than this share of it.
_FULL_LOAD, _LEAST_SHARE = 300, 1 / 64


class Effort(NamedTuple):
    """How much each stage may try. All are counts, so no result depends on the clock.

    Attributes:
        level: The effort up to 1, from which `TABLE` gives the settings that it describes.
        rounds: The effort, rounded up. Each round after the first tries other styles.
    """

    level: float
    rounds: int
    priced_draws: int
    raced_styles: int
    raced_draws: int
    draw_beam_percent: int
    exact_styles: int
    widened_styles: int
    widest_beam: int
    windows: int
    window_beam_percent: int
    shapes: int
    varied_shapes: int
    placement_trials: int
    embedding_beam: int

    @classmethod
    def of(cls, effort: float) -> "Effort":
        """The settings for a user's `effort`.

        Raises:
            ValueError: It is negative or not finite.
        """
        effort = check_real("effort", effort, 0)
        level = min(effort, 1.0)
        sizes = {
            name: round(low + (high - low) * level**0.5) for name, (low, high) in TABLE.items()
        }
        return cls(level, max(1, math.ceil(effort)), **sizes)

    def scaled(self, share: float, rounds: int | None = None) -> "Effort":
        """The settings that take this share of the time, for as many rounds or for `rounds`."""
        return Effort.of(self.level * share)._replace(rounds=rounds or self.rounds)

    def for_load(self, load: float) -> "Effort":
        """The settings for each part of a circuit with this `loads.work`, so that time stays short.

        The share is a power of two, so that similar circuits get the same, and share searches.
        """
        share = 2.0 ** round(math.log2(_FULL_LOAD / (1 + load)))
        return self.scaled(min(1.0, max(_LEAST_SHARE, share)))
