"""Remembers the results of searches by the content of their arguments."""

import collections
import functools
import hashlib
import threading
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar, cast

import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Result = TypeVar("_Result")

# The results that one function keeps, and the bytes of the arguments that they were made from.
# Results are about as large as their arguments.
_MOST_ENTRIES, _MOST_BYTES = 256, 6 * 2**20

# For each function, its results with the bytes of their arguments. The last was used last.
_stores: dict[Hashable, dict[Hashable, tuple[Any, int]]] = collections.defaultdict(dict)
_bytes: collections.Counter[Hashable] = collections.Counter()
_lock = threading.Lock()


def remembered(function: _Function) -> _Function:
    """Caches a pure function of arrays, lists of arrays, and hashable values.

    Threads share the cache. A result enters it only when it is whole, and must never be changed.
    """

    @functools.wraps(function)
    def cached(*args: Any) -> Any:
        sizes: list[int] = []
        key = _key(args, sizes)
        with _lock:
            store = _stores[function]
            if (entry := store.pop(key, None)) is not None:
                store[key] = entry
                return entry[0]
        result = function(*args)
        with _lock:
            store = _stores[function]
            _bytes[function] += 0 if key in store else sum(sizes)
            store[key] = result, sum(sizes)
            while len(store) > _MOST_ENTRIES or _bytes[function] > _MOST_BYTES:
                _bytes[function] -= store.pop(next(iter(store)))[1]
        return result

    return cast(_Function, cached)


def forget() -> None:
    """Empties the cache."""
    with _lock:
        _stores.clear()
        _bytes.clear()


class Similar:
    """Results that may also stand for inputs of nearly the same size, within one call.

    The segments of a long circuit and the points of a sweep share their work through one of these.
    """

    def __init__(self) -> None:
        self._known: dict[Hashable, list[tuple[np.ndarray, Any]]] = collections.defaultdict(list)

    def get(
        self, kind: Any, sizes: Sequence[Any], within: float, compute: Callable[[], _Result]
    ) -> _Result:
        """The result for the nearest earlier input of the same `kind`, or else `compute()`.

        Each of its `sizes` may differ by the factor `within`.
        """
        known, logs = self._known[_key(kind, [])], np.log1p(sizes)
        gaps = [np.abs(logs - earlier).max() for earlier, _ in known]
        if min(gaps, default=np.inf) > np.log(within):
            known.append((logs, compute()))
            gaps.append(0.0)
        return cast(_Result, known[int(np.argmin(gaps))][1])


def _key(value: Any, sizes: list[int]) -> Hashable:
    if isinstance(value, np.ndarray):
        sizes.append(value.nbytes)
        return value.shape, hashlib.sha256(value.tobytes()).digest()
    if type(value) in (list, tuple):
        return tuple(_key(part, sizes) for part in value)
    return cast(Hashable, value)
