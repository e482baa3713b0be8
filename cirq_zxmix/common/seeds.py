"""One way from a user's seed to a random generator."""

import numpy as np

Seed = int | np.random.Generator | np.random.RandomState | np.random.SeedSequence | None


def generator(seed: Seed) -> np.random.Generator:
    """A generator for `seed`. A generator or `RandomState` that is passed in is advanced."""
    if isinstance(seed, np.random.RandomState):
        return np.random.default_rng(seed.randint(2**32, size=4, dtype=np.uint32))
    return np.random.default_rng(seed)


def new_seed(rng: np.random.Generator) -> int:
    """A seed for one piece of work, so that its outcome does not depend on who does it."""
    return int(rng.integers(2**63))
