"""How a study's runs map to streams."""

from __future__ import annotations

from dataclasses import dataclass

from .._util.check import Array
from ..streams import RunOfStudy, Streams, for_a_run


@dataclass(frozen=True)
class Design:
    """The seed and the pairing of a scenario's runs.

    ``first`` is its first replication number. It differs between scenarios that must not share random numbers.
    """

    seed: int
    antithetic: bool
    confidence: float
    first: int = 0
    # The most runs that it will make, or 0 in a result that was pickled without that.
    runs: int = 0
    may_stop_early: bool = False
    # The replication numbers, if they were picked and are not simply those from the first on.
    numbers: tuple[int, ...] = ()

    @property
    def group(self) -> int:
        """The number of runs in one independent observation: 2 for antithetic pairs, and otherwise 1."""
        return 2 if self.antithetic else 1

    def streams(self, run: int) -> Streams:
        number, is_the_twin = run // self.group, run % self.group == 1
        replication = self.numbers[number] if self.numbers else self.first + number
        streams = Streams(self.seed, replication=replication, antithetic=is_the_twin)
        if not self.runs:
            return streams
        return for_a_run(streams, RunOfStudy(number, self.runs // self.group, self.may_stop_early))

    def by_observation(self, runs: Array) -> Array:
        """The mean of each group of rows. Half a pair, left by a study that was cut short, is dropped."""
        observations = len(runs) // self.group
        return runs[: observations * self.group].reshape(observations, self.group, *runs.shape[1:]).mean(axis=1)
