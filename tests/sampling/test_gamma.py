import numpy as np
import pytest
from scipy import integrate, special, stats

from simpy_nhpp.sampling._gaps import gaps_with


@pytest.mark.parametrize("scv", [0.999, 0.5, 0.13, 0.002, 1e-4, 1e-6])
def test_gaps_are_scipys_quantiles(scv):
    u = np.r_[2.0**-53, 1 - 2.0**-53, 0.5, special.expit(np.linspace(-36, 36, 5003))]
    assert gaps_with(scv).later(u) == pytest.approx(stats.gamma(1 / scv, scale=scv).ppf(u), rel=1e-13, abs=0)


@pytest.mark.parametrize("scv", [0.999, 0.5, 0.01])
def test_a_first_gap_inverts_the_integral_of_the_survival(scv):
    u = np.array([2.0**-53, 0.01, 0.5, 0.93, 0.9999, 1 - 2.0**-53])
    gaps, survival = gaps_with(scv).first(u), stats.gamma(1 / scv, scale=scv).sf
    assert [integrate.quad(survival, 0, gap)[0] for gap in gaps] == pytest.approx(u, rel=1e-9)
    assert [gaps_with(scv).first(one)[0] for one in u[:, None]] == gaps.tolist()
