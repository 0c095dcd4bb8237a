"""What the fits of one formula share: it runs on through time that nobody watched, but not through breaks."""

from __future__ import annotations

from typing import cast

from ..observations import Data
from ._self_check import AnyRate, finished
from ._setting import Setting


def formula_setting(data: Data) -> Setting:
    setting = Setting(data)
    setting.warn_of_unwatched("there is only the formula carried on")
    return setting


def finished_formula(rate: AnyRate, setting: Setting) -> AnyRate:
    """With the data's breaks cut out, a formula still has its parameters as attributes."""
    if len(setting.watch.breaks):
        rate = cast(AnyRate, rate.with_breaks(setting.watch.breaks))
    return finished(rate, setting)
