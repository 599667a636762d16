"""Running kernels as plain Python while the graph is tiny and nothing is compiled, which takes many seconds.

NumPy's scalars are narrower than numba's. So any overflow, like any other failure, puts the arguments back as they
were, and the kernel is compiled after all. So is one that has run for about as long as compiling it would take. So is
every kernel once a large array was seen, or the time for all is used up. The time is looked at whenever one kernel
calls another, so a search that can be long on a tiny graph must do that in its main loop.
"""

import os
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

DECLINED = object()
_MOST_ITEMS, _MOST_TEXT_BYTES = 1 << 13, 1 << 16
_seconds_left = 0.0 if os.environ.get("DENSEST_COMPILE") == "always" else 6.0
_SECONDS_A_KERNEL = 1.5
_seconds_spent: dict[Callable[..., Any], float] = {}
_thread = threading.local()


def stop() -> None:
    global _seconds_left
    _seconds_left = 0.0


def is_running() -> bool:
    """Whether a kernel is being interpreted on this thread."""
    return hasattr(_thread, "deadline")


def attempt(function: Callable[..., Any], arguments: tuple[Any, ...], wraps: bool) -> Any:
    """The value, or `DECLINED` with nothing changed. A kernel that `wraps` overflows on purpose."""
    global _seconds_left
    arrays = list(_arrays(arguments))
    # Beside a text come buffers with room for as many rows as it could hold.
    longest = _MOST_TEXT_BYTES if any(array.dtype == np.uint8 for array in arrays) else _MOST_ITEMS
    if any(max(array.shape, default=0) > longest for array in arrays):
        stop()
    spent = _seconds_spent.get(function, 0.0)
    allowed = min(_seconds_left, _SECONDS_A_KERNEL - spent)
    if allowed <= 0:
        return DECLINED
    before = [(array, array.copy()) for array in arrays if array.flags.writeable]
    started = time.perf_counter()
    _thread.deadline = started + allowed
    try:
        with np.errstate(all="ignore", over="ignore" if wraps else "raise"):
            return _as_numba_gives(function(*arguments))
    except Exception:
        for array, copy in before:
            array[...] = copy
        return DECLINED
    finally:
        del _thread.deadline
        seconds = time.perf_counter() - started
        _seconds_left -= seconds
        _seconds_spent[function] = spent + seconds


def inner_call(function: Callable[..., Any], arguments: tuple[Any, ...], wraps: bool) -> Any:
    if time.perf_counter() > _thread.deadline:
        raise TimeoutError
    if not wraps:
        return function(*arguments)
    with np.errstate(over="ignore"):
        return function(*arguments)


def _arrays(value: Any) -> Iterator[Any]:
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, tuple):
        for item in value:
            yield from _arrays(item)


def _as_numba_gives(value: Any) -> Any:
    if type(value) is tuple:
        return tuple(map(_as_numba_gives, value))
    return value.item() if isinstance(value, np.generic) else value
