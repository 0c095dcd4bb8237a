"""Random streams: one per purpose, with antithetic twins."""

from __future__ import annotations

import hashlib
import math
import struct
from collections.abc import Callable, Hashable
from functools import cached_property, lru_cache, partial
from typing import Any, TypeAlias, overload

import numpy as np

from ._util import check
from ._util.check import Array
from ._util.quantiles import as_distribution, identity_of, quantiles, unchecked_quantile

__all__ = ["Stream", "Streams"]

Size: TypeAlias = int | tuple[int, ...]

_EMPTY = np.empty(0)
# These three are arrays because NumPy would convert a Python number at every use.
_SPARE_BITS = np.array(12, np.uint64)  # 64 random bits, less the 52 of a float's fraction
_ONE = np.array(0x3FF0000000000000, np.uint64)  # the bits of 1.0, which turn a fraction into a float in [1, 2)
_ALMOST_ONE = np.array(1 - 2.0**-53)  # taking this away leaves the middle of a step in (0, 1)
# Single draws are made this many at a time: enough to spread NumPy's cost for a call, and little to waste.
_BUFFER = 128
# The most distributions whose quantiles a stream keeps. It bounds the memory when each draw builds a new one.
_REMEMBERED = 512
# A whole buffer's quantiles are worth working out if the stream has only a few distributions, or else for one that
# has been drawn from this often in the buffer.
_FEW_DISTRIBUTIONS = 8
_OFTEN = 8


class _Seen:
    """What a stream knows of one distribution."""

    def __init__(self, given: Any, u: float) -> None:
        self.given = given  # kept alive, so that nothing else can take its id
        self.distribution = as_distribution(given)
        self.first_u, self.first_value = u, float(quantiles(self.distribution, np.array([u]))[0])
        # For the present buffer: its quantiles, and how many draws have been made without them.
        self.values: list[float] = []
        self.single_draws = 0

    @cached_property
    def has_shortcut(self) -> bool:
        return unchecked_quantile(self.distribution, self.first_u) == self.first_value


class Stream:
    """One sequence of uniforms. Get it from `Streams`.

    Every variate takes exactly one uniform, by inversion, so draws stay in step between scenarios.
    """

    def __init__(self, _bits: Callable[[int], Any], _antithetic: bool = False) -> None:
        self._bits = _bits
        self._antithetic = _antithetic
        self._ahead = _EMPTY
        # Scalar draws pop from the end of _buffer. Its transforms keep their length, so len(_buffer) indexes them.
        self._buffer: list[float] = []
        self._gaps: list[float] = []
        self._quantiles: dict[Hashable, _Seen] = {}

    @overload
    def random(self, size: None = None) -> float: ...
    @overload
    def random(self, size: Size) -> Array: ...
    def random(self, size: Size | None = None) -> float | Array:
        """Uniforms strictly between 0 and 1."""
        if size is None:
            return (self._buffer or self._refill()).pop()
        shape = tuple(check.whole("size", n) for n in (size if isinstance(size, (tuple, list)) else (size,)))
        check.fits_in_memory(math.prod(shape), "draws", "draw them in several calls")
        return take(self, math.prod(shape)).reshape(shape)

    @overload
    def exponential(self, mean: float, size: None = None) -> float: ...
    @overload
    def exponential(self, mean: float, size: Size) -> Array: ...
    def exponential(self, mean: float, size: Size | None = None) -> float | Array:
        """Exponential variates with this mean (not rate)."""
        if type(mean) is not float or not 0 <= mean < math.inf:
            mean = check.number("mean", mean, least=0)
        if size is not None:
            return mean * unit_gaps(self.random(size))
        buffer = self._buffer or self._refill()
        buffer.pop()
        return mean * self._gaps[len(buffer)]

    @overload
    def draw(self, distribution: Any, size: None = None) -> float: ...
    @overload
    def draw(self, distribution: Any, size: Size) -> Array: ...
    def draw(self, distribution: Any, size: Size | None = None) -> float | Array:
        """Variates of a frozen SciPy distribution, such as ``scipy.stats.lognorm(0.5, scale=3)``, or observed values.

        Given a sequence of numbers, such as a log's service times, it draws one of them, each with the same chance.
        A stream reads the sequence once, so pass a new one if the values change.
        """
        if size is not None:
            return quantiles(as_distribution(distribution), self.random(size))
        buffer = self._buffer or self._refill()
        seen = self._quantiles.get(id(distribution)) or self._quantiles.get(identity_of(distribution))
        if seen is None:
            # One that is built anew for each draw would waste a whole buffer, so wait to see it twice.
            if len(self._quantiles) >= _REMEMBERED:
                self._quantiles.clear()
            self._quantiles[identity_of(distribution)] = seen = _Seen(distribution, buffer.pop())
            return seen.first_value
        if not seen.values:
            if len(self._quantiles) > _FEW_DISTRIBUTIONS and seen.single_draws < _OFTEN and seen.has_shortcut:
                seen.single_draws += 1
                value = unchecked_quantile(distribution, buffer[-1])
                if not math.isnan(value):
                    buffer.pop()
                    return value
            seen.values = quantiles(seen.distribution, np.array(buffer)).tolist()
        buffer.pop()
        return seen.values[len(buffer)]

    def __repr__(self) -> str:
        return "<antithetic Stream>" if self._antithetic else "<Stream>"

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_quantiles": {}}  # object ids mean nothing in a copy

    def _fresh(self, n: int) -> Array:
        # 52 random bits make (k + 1/2) / 2**52: never 0 or 1, and 1 - u is exact.
        bits = self._bits(n)
        bits >>= _SPARE_BITS
        bits |= _ONE
        u = bits.view(float)
        u -= _ALMOST_ONE
        return 1.0 - u if self._antithetic else u

    def _refill(self) -> list[float]:
        u = take(self, _BUFFER)[::-1]
        self._buffer, self._gaps = u.tolist(), unit_gaps(u).tolist()
        for seen in self._quantiles.values():
            seen.values, seen.single_draws = [], 0
        return self._buffer


class Streams:
    """The random streams of one replication, looked up by name.

    Parameters
    ----------
    seed : int
        Names the study.
    replication : int
        Names the run. Different (seed, replication) pairs never share numbers.
    antithetic : bool
        Give ``1 - u`` wherever the plain twin gives ``u``.

    Examples
    --------
    >>> Streams(1)["service"].random() + Streams(1, antithetic=True)["service"].random()
    1.0
    """

    _gave_a_seed = False

    def __init__(self, seed: int, *, replication: int = 0, antithetic: bool = False) -> None:
        self._key = (check.whole("seed", seed), check.whole("replication", replication), bool(antithetic))
        self._streams: dict[str, Stream] = {}

    @property
    def seed(self) -> int:
        return self._key[0]

    @property
    def replication(self) -> int:
        self._gave_a_seed = True  # a model can make its own seeds from this
        return self._key[1]

    @property
    def antithetic(self) -> bool:
        return self._key[2]

    __iter__ = None  # every name is there, so there is nothing to list

    def __getitem__(self, name: str) -> Stream:
        if name not in self._streams:
            seed, replication, antithetic = self._key
            sequence = np.random.SeedSequence(seed, spawn_key=(replication, *_words(_checked_name(name))))
            self._streams[name] = Stream(partial(_raw_bits, np.random.PCG64(sequence)), antithetic)
        return self._streams[name]

    def seed_for(self, name: str) -> int:
        """A 32-bit seed for a generator of your own, such as ``np.random.default_rng`` or ``random.Random``.

        Each name, study and run has its own, and scenarios share it. Such a generator has no antithetic twin, so the
        two runs of a pair get unrelated seeds.
        """
        self._gave_a_seed = True
        seed, replication, antithetic = self._key
        sequence = np.random.SeedSequence(seed, spawn_key=(replication, *_words(_checked_name(name)), int(antithetic)))
        return int(sequence.generate_state(1)[0])

    def __repr__(self) -> str:
        return "Streams({}, replication={}, antithetic={})".format(*self._key)


def gave_a_stream(streams: Streams) -> bool:
    """Whether any stream has been looked up."""
    return bool(streams._streams)


def gave_a_seed(streams: Streams) -> bool:
    """Whether anything has been asked for that a generator could be seeded from."""
    return streams._gave_a_seed


def _checked_name(name: str) -> str:
    if not isinstance(name, str):
        raise TypeError(f'a stream\'s name must be text, such as "service" or f"till {{i}}", not {name!r}')
    return name


@lru_cache(maxsize=1024)
def _words(name: str) -> tuple[int, ...]:
    return struct.unpack("<4I", hashlib.sha256(name.encode()).digest()[:16])


Rng: TypeAlias = "int | np.random.SeedSequence | np.random.Generator | Stream | None"


def as_stream(rng: Rng) -> Stream:
    """The stream for anything that a user may pass as rng."""
    if isinstance(rng, Stream):
        return rng
    if isinstance(rng, np.random.Generator):
        return Stream(partial(_generator_bits, rng))
    if isinstance(rng, (int, np.integer)):
        rng = check.whole("rng", rng)
    elif not (rng is None or isinstance(rng, np.random.SeedSequence)):
        hint = '; pick one of its streams, as in streams["arrivals"]' if isinstance(rng, Streams) else ""
        raise TypeError(f"rng must be None, an int, a SeedSequence, a NumPy Generator or a Stream, not {rng!r}{hint}")
    return Stream(partial(_raw_bits, np.random.PCG64(rng)))


class Substreams:
    """Numbered streams that one uniform of a parent seeds. The parent's antithetic twin gives their twins."""

    def __init__(self, parent: Stream) -> None:
        u = float(take(parent, 1)[0])
        self._seed = int(min(u, 1 - u) * 2**53)
        self._antithetic = u > 0.5
        self._streams: dict[int, Stream] = {}

    def __getitem__(self, number: int) -> Stream:
        if number not in self._streams:
            bits = np.random.PCG64(np.random.SeedSequence(self._seed, spawn_key=(number,)))
            self._streams[number] = Stream(partial(_raw_bits, bits), self._antithetic)
        return self._streams[number]


def take(stream: Stream, n: int) -> Array:
    """The stream's next n uniforms, with no check on n."""
    if stream._buffer:
        stream._ahead = np.concatenate([stream._buffer[::-1], stream._ahead])
        stream._buffer = []
    if not stream._ahead.size:
        return stream._fresh(n)
    taken, stream._ahead = stream._ahead[:n], stream._ahead[n:]
    return np.concatenate([taken, stream._fresh(n - taken.size)])


def give_back(stream: Stream, unused: Array) -> None:
    """Undo the end of the last `take`, so that later draws do not depend on the size of a block."""
    stream._ahead = np.concatenate([unused, stream._ahead]) if stream._ahead.size else unused


def unit_gaps(u: Array) -> Array:
    """-log(1 - u), as a new array."""
    gaps = 1.0 - u
    return np.negative(np.log(gaps, out=gaps), out=gaps)


# Plain functions, not bound methods of the generator: deepcopy would share those between the copies.
def _raw_bits(bits: np.random.PCG64, n: int) -> Array:
    return bits.random_raw(n)


def _generator_bits(generator: np.random.Generator, n: int) -> Array:
    return generator.integers(0, 2**64, n, dtype=np.uint64)
