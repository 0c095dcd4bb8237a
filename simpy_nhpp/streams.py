"""Random streams: one per purpose, with antithetic twins."""

from __future__ import annotations

import hashlib
import math
import struct
from collections.abc import Callable, Hashable
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple, TypeAlias, overload

import numpy as np

from ._util import check
from ._util.check import Array
from ._util.quantiles import as_drawable, identity_of, quantiles, unchecked_quantile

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
        self.distribution = as_drawable(given)
        self.first_u, self.first_value = u, quantiles(self.distribution, np.array([u])).tolist()[0]
        # The quantiles of the current buffer, and how many draws were worked out singly before those were.
        self.values: list[Any] = []
        self.single_draws = 0

    @cached_property
    def has_shortcut(self) -> bool:
        return unchecked_quantile(self.distribution, self.first_u) == self.first_value


class Stream:
    """One sequence of random numbers, for one purpose in a model.

    Do not create one yourself: look it up by name in `Streams`, as in ``streams["service"]``. Draw from it with the
    methods below, or pass it as ``rng=``.

    Notes
    -----
    Every variate is made by inversion from exactly one uniform random number, strictly between 0 and 1. So the tenth
    draw uses the same uniform in every scenario, whatever its distribution. Drawing values one at a time gives the
    same values as drawing them in one call.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> service = nhpp.Streams(seed=1)["service"]
    >>> round(service.random(), 3)
    0.986
    >>> round(service.exponential(mean=5), 2)
    1.11
    >>> service.draw([2.5, 4.0, 11.0], size=4).tolist()
    [2.5, 2.5, 4.0, 2.5]
    """

    def __init__(self, _bits: Callable[[int], Any], _antithetic: bool = False) -> None:
        self._bits = _bits
        self._antithetic = _antithetic
        self._ahead = _EMPTY
        # Single draws pop from _buffer. The lists made from it (gaps, quantiles) are indexed by len(_buffer).
        self._buffer: list[float] = []
        self._gaps: list[float] = []
        self._quantiles: dict[Hashable, _Seen] = {}

    @overload
    def random(self, size: None = None) -> float: ...
    @overload
    def random(self, size: Size) -> Array: ...
    def random(self, size: Size | None = None) -> float | Array:
        """Draw uniform random numbers, strictly between 0 and 1.

        Parameters
        ----------
        size : int or tuple of int, optional
            The number of values, or the shape of the array. By default one number is drawn.

        Returns
        -------
        float or numpy.ndarray
            One number, or an array if ``size`` is given.
        """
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
        """Draw from an exponential distribution.

        Parameters
        ----------
        mean : float
            The mean of the distribution, such as the mean service time. It is not the rate, which is ``1 / mean``.
        size : int or tuple of int, optional
            The number of values, or the shape of the array. By default one number is drawn.

        Returns
        -------
        float or numpy.ndarray
            One number, or an array if ``size`` is given.
        """
        if type(mean) is not float or not 0 <= mean < math.inf:
            mean = check.number("mean", mean, least=0)
        if size is not None:
            return mean * unit_gaps(self.random(size))
        buffer = self._buffer or self._refill()
        buffer.pop()
        return mean * self._gaps[len(buffer)]

    @overload
    def draw(self, distribution: Any, size: None = None) -> Any: ...
    @overload
    def draw(self, distribution: Any, size: Size) -> Array: ...
    def draw(self, distribution: Any, size: Size | None = None) -> Any:
        """Draw from a SciPy distribution, from observed values, or from labels.

        Parameters
        ----------
        distribution : frozen SciPy distribution, sequence or dict
            A distribution with its parameters, such as ``scipy.stats.lognorm(0.5, scale=3)``. Or give observed
            values, such as a log's service times, or a list of labels, and each draw picks one of them with equal
            probability. The stream remembers a sequence that it has read, so pass a new one if the values change. A
            dict, such as ``{"urgent": 0.2, "minor": 0.8}``, gives each label in proportion to its weight. A pandas
            Series is read as values, so turn the result of ``value_counts()`` into weights with ``.to_dict()``.
        size : int or tuple of int, optional
            The number of values, or the shape of the array. By default one number is drawn.

        Returns
        -------
        float, label or numpy.ndarray
            One number or label, or an array if ``size`` is given.
        """
        if size is not None:
            return quantiles(as_drawable(distribution), self.random(size))
        buffer = self._buffer or self._refill()
        seen = self._quantiles.get(id(distribution)) or self._quantiles.get(identity_of(distribution))
        if seen is None:
            # A model may build a new distribution for each draw, so only a second use gets a buffer of quantiles.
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


class RunOfStudy(NamedTuple):
    """Which of a study's independent runs this is, counting from 0, and how many it has at most."""

    number: int
    runs: int
    may_stop_early: bool = False


class Streams:
    """The random number streams of one simulation run, looked up by name.

    ``streams["service"]`` is a `Stream`. Any name will do, and looking it up again gives the same object, which
    carries on where it left off. Streams with different names are independent. Give each source of randomness its
    own, so that a change to one part of a model leaves the other parts' numbers alone (common random numbers).

    `replicate` and `compare` make a `Streams` for each run, and pass it to your model.

    Parameters
    ----------
    seed : int
        The seed of the whole study, zero or more.
    replication : int, default 0
        The number of the run. Each pair of seed and replication has its own independent streams.
    antithetic : bool, default False
        If true, every stream gives ``1 - u`` where it would otherwise give the uniform ``u``. The runs with and
        without this form an antithetic pair.

    Notes
    -----
    Every ``rng=`` argument in the library takes a `Stream`, an int seed, a NumPy ``SeedSequence`` or ``Generator``,
    or ``None`` for different numbers each time. The library has no global random state.

    A seed keeps its streams, and its arrival times by inversion, from one release of the library to the next. Across
    NumPy versions and processors its uniforms are exactly the same. Its times are the same up to rounding, because
    logarithms may differ in their last digit.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> streams = nhpp.Streams(seed=1)
    >>> round(streams["service"].random(), 3)
    0.986

    The antithetic twin gives one minus that number.

    >>> round(nhpp.Streams(seed=1, antithetic=True)["service"].random(), 3)
    0.014
    """

    _gave_a_seed = False
    _run_of_study: RunOfStudy | None = None

    def __init__(self, seed: int, *, replication: int = 0, antithetic: bool = False) -> None:
        self._key = (check.whole("seed", seed), check.whole("replication", replication), bool(antithetic))
        self._streams: dict[str, Stream] = {}

    @property
    def seed(self) -> int:
        """The seed of the study."""
        return self._key[0]

    @property
    def replication(self) -> int:
        """The replication number, which the two runs of an antithetic pair share."""
        self._gave_a_seed = True  # a model can make its own seeds from this
        return self._key[1]

    @property
    def antithetic(self) -> bool:
        """Whether these streams give ``1 - u`` in place of each uniform ``u``."""
        return self._key[2]

    __iter__ = None  # every name is there, so there is nothing to list

    def __getitem__(self, name: str) -> Stream:
        if name not in self._streams:
            seed, replication, antithetic = self._key
            sequence = np.random.SeedSequence(seed, spawn_key=(replication, *_words(_checked_name(name))))
            self._streams[name] = Stream(partial(_raw_bits, np.random.PCG64(sequence)), antithetic)
        return self._streams[name]

    def seed_for(self, name: str) -> int:
        """Give a seed for a generator of your own, such as ``np.random.default_rng`` or ``random.Random``.

        Each name, study and run has its own seed, and scenarios that use common random numbers share it. Your
        generator has no antithetic twin, so the two runs of an antithetic pair get unrelated seeds.

        Parameters
        ----------
        name : str
            What the generator is for, such as ``"routing"``.

        Returns
        -------
        int
            A 32-bit seed.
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
    """Whether the model has called ``seed_for`` or read ``replication``, and so may have seeded its own generator."""
    return streams._gave_a_seed


def for_a_run(streams: Streams, run: RunOfStudy) -> Streams:
    """Note on some streams which run they are for, so that a model that replays a log can share its days out."""
    streams._run_of_study = run
    return streams


def run_of_study(streams: Streams) -> RunOfStudy | None:
    """Which run the streams are for, or None if no study made them."""
    return streams._run_of_study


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
    """Numbered streams, all seeded by one uniform from a parent. An antithetic parent gives antithetic substreams."""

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


def beside(stream: Stream, number: int) -> Stream:
    """One of the stream's `Substreams`, which leaves the stream itself as it was."""
    u = take(stream, 1)
    give_back(stream, u)
    substream = Substreams(stream)[number]
    give_back(stream, u)
    return substream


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
    """Return the unused uniforms of the last `take`, so that later draws do not depend on how many were taken."""
    stream._ahead = np.concatenate([unused, stream._ahead]) if stream._ahead.size else unused


def unit_gaps(u: Array) -> Array:
    """Turn uniforms into exponential variates with mean 1, as -log(1 - u), in a new array."""
    gaps = 1.0 - u
    return np.negative(np.log(gaps, out=gaps), out=gaps)


# Plain functions, not bound methods of the generator: deepcopy would share those between the copies.
def _raw_bits(bits: np.random.PCG64, n: int) -> Array:
    return bits.random_raw(n)


def _generator_bits(generator: np.random.Generator, n: int) -> Array:
    return generator.integers(0, 2**64, n, dtype=np.uint64)
