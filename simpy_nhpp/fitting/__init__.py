"""From observations to a rate."""

from ._choose import fit
from ._eptmp import fit_eptmp
from ._leemis import fit_leemis
from ._power_law import fit_power_law
from ._random_rate import fit_random_rate, what_a_fit_hides
from ._setting import Setting
from ._spline import fit_spline
from ._steps import fit_steps, steady_stretches
from ._wavelet import fit_wavelet

__all__ = [
    "Setting",
    "fit",
    "fit_eptmp",
    "fit_leemis",
    "fit_power_law",
    "fit_random_rate",
    "fit_spline",
    "fit_steps",
    "fit_wavelet",
    "steady_stretches",
    "what_a_fit_hides",
]
