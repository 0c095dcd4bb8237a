import numpy as np
import pytest
import pywt
from known import KUHL, WAGON, mean_error, observe

import simpy_nhpp as nhpp
from simpy_nhpp.fitting._wavelet_basis import least_r, scaling_function


def test_db2_at_the_integers():
    assert scaling_function("db2")[:, 0] == pytest.approx([0, (1 + 3**0.5) / 2, (1 - 3**0.5) / 2])


@pytest.mark.parametrize(("name", "r"), [("db2", 0.27), ("db4", 0.28), ("db6", 0.35), ("sym4", 0.17), ("coif1", 0.21)])
def test_the_least_r_is_found_and_a_smaller_one_refused(name, r):
    assert least_r(name) == pytest.approx(r, abs=0.011)
    with pytest.raises(ValueError, match="lets the rate go negative"):
        nhpp.fit_wavelet(observe(WAGON, 1, 1), wavelet=name, r=r - 0.02)


def test_the_published_form_is_the_double_sum():
    phi, _, x = pywt.Wavelet("db4").wavefun(level=14)

    def basis(t):
        return sum(0.3 ** abs(j) * np.interp(t - j, x, phi, 0, 0) for j in range(-25, 26))

    data, t, n = observe(WAGON, 2, 1), np.linspace(0.01, 4.49, 60), np.arange(-40, 50)
    coefficients = basis(4 * np.concatenate(data.times)[:, None] - n).sum(axis=0)
    expected = 4 / 2 * (0.7 / 1.3) ** 2 * basis(4 * t[:, None] - n) @ coefficients
    assert nhpp.fit_wavelet(data, resolution=2, r=0.3, boundary="none")(t) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("truth", "published"), list(zip(KUHL, [10.28, 14.37, 12.5])))
def test_the_papers_settings_give_its_errors_within_a_tenth(truth, published):
    fits = (nhpp.fit_wavelet(observe(truth, 1, seed), resolution=4, r=0.3, boundary="none") for seed in range(100))
    assert np.mean([mean_error(fitted, truth) for fitted in fits]) == pytest.approx(published, rel=0.1)


def test_the_boundary_rules_put_an_edge_cluster_in_different_places():
    data = nhpp.Realizations(np.linspace(0, 0.5, 40), end=16)
    reflect, periodic, none = (
        nhpp.fit_wavelet(data, resolution=0, boundary=b) for b in ("reflect", "periodic", "none")
    )
    assert [reflect.total, periodic.total] == pytest.approx([40, 40])
    assert none.total < 30
    assert reflect.cumulative(8) > 39.9
    assert periodic.cumulative(8) == pytest.approx(none.total, abs=0.1)
    assert periodic(0) == pytest.approx(periodic(16))


def test_each_side_of_a_break_keeps_its_own_arrivals():
    data = nhpp.Realizations(np.r_[np.linspace(2, 3, 30), 4, 7], end=8)
    assert nhpp.fit_wavelet(data, resolution=0, breaks=[(3, 4)]).cumulative([3, 4, 8]) == pytest.approx([30, 30, 32])


@pytest.mark.parametrize("name", ["haar", "db2", "db10", "sym8", "coif3", "dmey"])
def test_every_family_gives_a_positive_rate_near_the_truth(name):
    rate = nhpp.fit_wavelet(observe(WAGON, 200, 1), wavelet=name)
    assert rate(np.linspace(0, 4.5, 2000)).min() >= 0
    assert mean_error(rate, WAGON) < 1


@pytest.mark.parametrize(
    ("options", "message"),
    [({"wavelet": "bior2.2"}, "orthogonal"), ({"resolution": 30}, "limit is 250,000"), ({"boundary": "x"}, "one of")],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        nhpp.fit_wavelet(observe(WAGON, 1, 1), **options)
