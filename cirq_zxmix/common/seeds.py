"""One way from a user's seed to a random generator."""

import copy

import numpy as np

Seed = int | np.random.Generator | np.random.RandomState | np.random.SeedSequence | None


def generator(seed: Seed) -> np.random.Generator:
    """A generator for `seed`. A generator or `RandomState` that is passed in is advanced."""
    if isinstance(seed, np.random.RandomState):
        return np.random.default_rng(seed.randint(2**32, size=4, dtype=np.uint32))
    return np.random.default_rng(seed)


def side_generator(rng: np.random.Generator) -> np.random.Generator:
    """A second generator that follows from the state of `rng`, and leaves it as it is.

    `rng.spawn` would count its children in the caller's `SeedSequence`, and so differ next time.
    """
    return np.random.default_rng(new_seed(copy.deepcopy(rng)))


def new_seed(rng: np.random.Generator) -> int:
    """A seed for one piece of work, so that its outcome does not depend on who does it."""
    return int(rng.integers(2**63))
