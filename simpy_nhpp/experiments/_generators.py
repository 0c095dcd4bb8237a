"""Noticing that a model draws from a generator that the study does not control."""

from __future__ import annotations

import contextlib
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
from typing import Any, NamedTuple

import numpy as np

from ..streams import Stream, Streams

# The search stops after this many objects, and takes this many items from any one container.
_MOST_OBJECTS, _MOST_ITEMS = 2000, 50
# These can be reseeded in place. With any other kind, a model makes a new generator for a new seed.
_SEEDABLE = (np.random.RandomState, random.Random)
_GENERATORS = (*_SEEDABLE, np.random.Generator, np.random.BitGenerator, Stream, Streams)
_MADE_OUTSIDE = "a generator that was made outside it"
_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
_OUR_PACKAGE = __name__.partition(".")[0]


class _Watched(NamedTuple):
    name: str
    state: Callable[[], Any]
    is_seedable: bool


class OutsideGenerators:
    """The two global generators, and any other that can be reached from some models and their arguments."""

    def __init__(self, roots: Iterable[Any]) -> None:
        self._watched = [_Watched("NumPy's global generator (np.random, or SciPy's rvs)", np.random.get_state, True)]
        # A server that runs models on its own threads, as Dask does, draws from the random module itself.
        if threading.current_thread() is threading.main_thread():
            self._watched.append(_Watched("Python's random module", random.getstate, True))
        for generator in _reachable(roots):
            state = functools.partial(_state, generator)
            self._watched.append(_Watched(_MADE_OUTSIDE, state, isinstance(generator, _SEEDABLE)))
        self._before = self._current()

    def _current(self) -> list[bytes | None]:
        return [_snapshot(one.state) for one in self._watched]

    def drawn_from(self, gave_a_seed: bool) -> str | None:
        """The name of a watched generator that has been used since this object was made, or None.

        If the model asked the study for a seed, generators that it could have reseeded are ignored.
        """
        used = (one for one, old, new in zip(self._watched, self._before, self._current()) if old != new)
        return next((one.name for one in used if not (gave_a_seed and one.is_seedable)), None)


def _snapshot(state: Callable[[], Any]) -> bytes | None:
    """None for a generator that will not show its state, such as `random.SystemRandom`."""
    try:
        return pickle.dumps(state())
    except Exception:
        return None


def _state(generator: Any) -> Any:
    if isinstance(generator, (Stream, Streams)):
        return generator
    if isinstance(generator, random.Random):
        return generator.getstate()
    if isinstance(generator, np.random.RandomState):
        return generator.get_state(legacy=False)
    return getattr(generator, "bit_generator", generator).state


def _reachable(roots: Iterable[Any]) -> list[Any]:
    """The generators that these objects refer to, directly or not.

    The search is breadth first, so that a model's own names are looked at before the insides of large objects.
    """
    waiting, found = deque(roots), []
    # The objects are held, so that no id is used twice.
    seen: dict[int, Any] = {}
    while waiting and len(seen) < _MOST_OBJECTS:
        thing = waiting.popleft()
        if id(thing) in seen:
            continue
        seen[id(thing)] = thing
        # A proxy may raise anything when it is looked at, and that must not stop a study.
        with contextlib.suppress(Exception):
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
    in_slots = [getattr(thing, name, None) for name in getattr(type(thing), "__slots__", ())]
    return [*getattr(thing, "__dict__", {}).values(), *in_slots, type(thing)]


def _named_in(function: FunctionType) -> Iterator[Any]:
    """The objects that a function refers to: its defaults, its closure, and the globals named anywhere inside it."""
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
