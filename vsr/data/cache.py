"""A bounded cache that threads can share."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from typing import Any, Generic, TypeVar

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


class Cache(Generic[Key, Value]):
    """Keeps the most recently used values of `make`, up to a total `cost` of `capacity`.

    Threads that ask for the same missing key wait for one call instead of each making their own.
    """

    def __init__(
        self,
        make: Callable[[Key], Value],
        capacity: int,
        cost: Callable[[Value], int] = lambda _: 1,
    ) -> None:
        self._make, self._capacity, self._cost = make, capacity, cost
        self._entries: OrderedDict[Key, Future[Value]] = OrderedDict()
        self._costs: dict[Key, int] = {}
        self._total = 0
        self._lock = threading.Lock()

    def __getstate__(self) -> tuple[Any, ...]:
        return self._make, self._capacity, self._cost  # a copy starts empty

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        Cache.__init__(self, *state)

    def __contains__(self, key: Key) -> bool:
        return key in self._entries

    def __getitem__(self, key: Key) -> Value:
        with self._lock:
            missing = key not in self._entries
            entry = self._entries.setdefault(key, Future())
            self._entries.move_to_end(key)
        if missing:
            try:
                entry.set_result(self._make(key))
            except BaseException as error:
                entry.set_exception(error)
                with self._lock:
                    del self._entries[key]
                raise
            self._account(key, self._cost(entry.result()))
        return entry.result()

    def _account(self, key: Key, cost: int) -> None:
        with self._lock:
            self._costs[key] = cost
            self._total += cost
            while self._total > self._capacity:
                oldest = next(each for each in self._entries if each in self._costs)
                self._total -= self._costs.pop(oldest)
                del self._entries[oldest]
