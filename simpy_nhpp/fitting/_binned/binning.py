"""From a setting to the bins that its fits work on."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...observations import Counts, binned, wraps
from .._setting import Setting
from . import dispersion
from .bins import Bins
from .edges import edges_for, step_of

# With fewer edges than these, it was the rounding that set the bins' width: the fewest for exact times is 481.
_COARSE = 400
# With fewer than these, the rate itself changes from one bin to the next, so their difference is not noise.
_TOO_WIDE_TO_COMPARE = 200


class Binning:
    """The data in bins that respect its breaks and its rounding.

    `raw` has the counts as they are. `weighted` has them divided by their `dispersion`, ready for a likelihood.
    """

    def __init__(self, setting: Setting) -> None:
        self.setting, self.data = setting, setting.data
        self.step = step_of(self.data)
        self.edges = edges_for(self.data, fixed=np.union1d(setting.watch.not_open, setting.days))
        counts, exposure = binned(self.data, self.edges, breaks=setting.watch.breaks)
        self.raw = Bins(self.edges, counts, exposure, wraps(self.data))

    @property
    def is_coarse(self) -> bool:
        """Whether the data itself is no finer than the bins."""
        return isinstance(self.data, Counts) or (self.step > 0 and len(self.edges) < _COARSE)

    @cached_property
    def weighted(self) -> Bins:
        return self.raw.with_data(self.raw.counts / self.dispersion, self.raw.exposure)

    @cached_property
    def dispersion(self) -> float:
        if not self.raw.n:
            return 1.0
        between = dispersion.between_realizations(self.data, self.raw, self.setting.watch.breaks, self.setting.days)
        return max(1.0, between, self._groups())

    def _groups(self) -> float:
        """The dispersion that comes of arriving together, where the bins can show it."""
        if isinstance(self.data, Counts) or self.data.heaps == "keep":
            return 1.0
        if self.step and len(self.edges) < _TOO_WIDE_TO_COMPARE:
            return 1.0
        if found := dispersion.between_neighbours(self.raw):
            return found
        # Rounding makes ties too.
        return 1.0 if self.step else dispersion.from_ties(self.data)
