"""A cache for objects that are slow to hash, or cannot be hashed at all."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

_Result = TypeVar("_Result")


def by_identity(size: int) -> Callable[[Callable[[Any], _Result]], Callable[[Any], _Result]]:
    """Makes a function remember its results for the last `size` objects that it was given."""

    def decorate(function: Callable[[Any], _Result]) -> Callable[[Any], _Result]:
        slot_of: Callable[[int], list[Any]] = functools.lru_cache(size)(lambda _: [])

        def remembered(argument: object) -> _Result:
            slot = slot_of(id(argument))
            if not slot:  # While it holds the argument, no other object can get the same id.
                slot[:] = function(argument), argument
            return slot[0]

        return remembered

    return decorate


def can_hash(value: object) -> bool:
    """Whether `value` can be a key. A class may have a hash that fails on one of its fields."""
    try:
        hash(value)
    except TypeError:
        return False
    return True
