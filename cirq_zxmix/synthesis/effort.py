"""The one table that turns the user's `effort` into the sizes of all the searches."""

import math
from typing import NamedTuple

from cirq_zxmix.common.checks import check_real

# Each setting at the efforts 0 and 1. Between them it grows with the square root of the effort. A
# search takes as long as the product of two settings, so its time grows in proportion.
TABLE = {
    "priced_draws": (2, 16),
    "raced_styles": (1, 40),
    "raced_draws": (1, 8),
    "draw_beam_percent": (25, 100),
    "exact_styles": (1, 40),
    "widened_styles": (0, 4),
    "widest_beam": (0, 256),
    "windows": (0, 300),
    "window_beam_percent": (0, 150),
    "swap_tries": (1, 40),
    "shapes": (1, 9),
    "varied_shapes": (0, 2),
    "placement_trials": (1, 8),
    "embedding_beam": (200, 400),
}
# A circuit gets the whole effort up to this load, and never less than this share of it.
_FULL_LOAD, _LEAST_SHARE = 300, 1 / 64


class Effort(NamedTuple):
    """How much each stage may try. All are counts, so no result depends on the clock.

    Attributes:
        level: The effort up to 1, from which the settings below come.
        rounds: The effort, rounded up. Each round after the first tries other styles.
        priced_draws: The draws that are built to price a choice of sites.
        raced_styles: The styles that compete to search the draws of a segment.
        raced_draws: The sample draws on which the last of them are compared.
        draw_beam_percent: The share that a draw gets of the beam states that it can afford.
        exact_styles: The styles in which a segment is searched once for all draws.
        widened_styles: The best of those, which get a wide beam.
        widest_beam: The most states in that beam.
        windows: The most pairs of windows that are then resynthesized.
        window_beam_percent: The states in a window's beam, for a hundred of its entanglers.
        swap_tries: The most attempts to route a segment by swaps.
        shapes: The placements that compete on a device.
        varied_shapes: The best of those, of which variations compete again.
        placement_trials: The draws that are built on the last of them.
        embedding_beam: The states in the search for the best copy of a shape on the device.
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
    swap_tries: int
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
