"""Steps shared by the parametric fits. A formula extends through unobserved time, but is zero in breaks."""

from __future__ import annotations

from typing import cast

from ..observations import Data
from ._self_check import AnyRate, finished
from ._setting import Setting


def formula_setting(data: Data) -> Setting:
    setting = Setting(data)
    setting.warn_of_unwatched("there is extrapolated from the formula")
    return setting


def finished_formula(rate: AnyRate, setting: Setting) -> AnyRate:
    """Make the formula zero in the data's breaks, and check the fit. Its parameters remain as attributes."""
    if len(setting.watch.breaks):
        rate = cast(AnyRate, rate.with_breaks(setting.watch.breaks))
    return finished(rate, setting)
