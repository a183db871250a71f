import numpy as np
import pytest
from scipy.stats import multivariate_normal

from extgrid.chains.models import GeometricAsian, LinearGaussian, PositiveWalk


@pytest.mark.parametrize("d", [1, 3])
def test_the_kalman_filter_gives_the_joint_normal_density(d):
    model, steps = LinearGaussian(d=d, steps=6), range(6)
    noise_to_states = np.block(
        [[np.linalg.matrix_power(model.transition, abs(t - s)) * (s <= t) for s in steps] for t in steps]
    )
    covariance = noise_to_states @ noise_to_states.T + np.eye(6 * d)
    assert model.exact == pytest.approx(multivariate_normal(cov=covariance).logpdf(model.observations.ravel()))


def test_the_observations_never_change():
    assert LinearGaussian().exact == pytest.approx(-176.5617114141, abs=1e-9)
    assert (LinearGaussian(steps=70).observations[:50] == LinearGaussian().observations).all()
    assert (LinearGaussian(data_set=1).observations != LinearGaussian().observations).all()


def test_an_asian_call_of_one_step_has_the_black_scholes_price():
    assert GeometricAsian(steps=1).exact == pytest.approx(10.4506, abs=1e-4)


@pytest.mark.parametrize(
    ("kind", "options"),
    [(LinearGaussian, {"d": 65}), (PositiveWalk, {"steps": 0}), (GeometricAsian, {"volatility": 0})],
)
def test_bad_parameters_are_named(kind, options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must"):
        kind(**options)
