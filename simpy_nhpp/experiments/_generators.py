"""Noticing that a model draws from a generator that the study does not control."""

from __future__ import annotations

import functools
import pickle
import random
import sys
import sysconfig
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

# The search stops after this many objects, and takes this many items from any one container.
_MOST_OBJECTS, _MOST_ITEMS = 2000, 50
_GENERATORS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)
_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
_OUR_PACKAGE = __name__.partition(".")[0]


class OutsideGenerators:
    """The two global generators, and any other that the models can reach."""

    def __init__(self, models: Iterable[Any]) -> None:
        self._states: dict[str, Callable[[], Any]] = {
            "NumPy's global generator (np.random, or SciPy's rvs)": np.random.get_state,
        }
        # A server that runs models on its own threads, as Dask does, draws from the random module itself.
        if threading.current_thread() is threading.main_thread():
            self._states["Python's random module"] = random.getstate
        own = _reachable(models)
        self._states["a generator that was made outside it"] = lambda: [_state(generator) for generator in own]
        self._before = self._now()

    def _now(self) -> list[bytes]:
        return [pickle.dumps(state()) for state in self._states.values()]

    def drawn_from(self) -> str | None:
        """The name of one that has been used since this was made."""
        return next((name for name, old, new in zip(self._states, self._before, self._now()) if old != new), None)


def _state(generator: Any) -> Any:
    if isinstance(generator, random.SystemRandom):
        return None
    if isinstance(generator, random.Random):
        return generator.getstate()
    if isinstance(generator, np.random.RandomState):
        return generator.get_state(legacy=False)
    return getattr(generator, "bit_generator", generator).state


def _reachable(models: Iterable[Any]) -> list[Any]:
    """Breadth first, so that a model's own names are looked at before the insides of large objects."""
    waiting, found = deque(models), []
    # The objects are held, so that no id is used twice.
    seen: dict[int, Any] = {}
    while waiting and len(seen) < _MOST_OBJECTS:
        thing = waiting.popleft()
        if id(thing) in seen:
            continue
        seen[id(thing)] = thing
        if isinstance(thing, _GENERATORS):
            found.append(thing)
        else:
            waiting.extend(_held_by(thing))
    return found


def _held_by(thing: Any) -> Iterable[Any]:
    if isinstance(thing, FunctionType):
        return _named_in(thing) if _is_the_users(thing.__module__) else ()
    if isinstance(thing, functools.partial):
        return thing.func, *thing.args, *thing.keywords.values()
    if isinstance(thing, (dict, list, tuple)):
        return islice(thing.values() if isinstance(thing, dict) else thing, _MOST_ITEMS)
    if isinstance(thing, (type, ModuleType)):
        home = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
        return list(vars(thing).values()) if _is_the_users(home) else ()
    if isinstance(thing, MethodType):
        return thing.__func__, thing.__self__
    if type(thing).__name__ in ("builtin_function_or_method", "cython_function_or_method"):
        return [getattr(thing, "__self__", None)]
    return [*getattr(thing, "__dict__", {}).values(), type(thing)]


def _named_in(function: FunctionType) -> Iterator[Any]:
    """Its defaults, its closure, and the globals that it or an inner function names."""
    yield from (function.__defaults__ or ())
    yield from (function.__kwdefaults__ or {}).values()
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:
            continue  # a name that has not been given a value yet
    codes = [function.__code__]
    for code in codes:
        codes += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
        yield from (function.__globals__[name] for name in code.co_names if name in function.__globals__)


def _is_the_users(module: str | None) -> bool:
    """Whether code is the modeller's own, and not a library's. A notebook's has no file."""
    if module in sys.builtin_module_names or str(module).partition(".")[0] == _OUR_PACKAGE:
        return False
    file = getattr(sys.modules.get(module or ""), "__file__", None)
    return module == "__main__" or file is None or not file.startswith(_LIBRARIES)
