import numpy as np
import pytest
from scipy import stats

from scm_env import InputError
from scm_env.engine.draws import Sampler
from support import shop

EPISODES = 20_000
SHIFTS = {"kind": "shifts", "level": 10.0, "low": 20.0, "high": 40.0, "chance": 0.1, "sigma": 0.5}


def sampler(model):
    return Sampler(shop({"demand.good": model, "periods": 8}))


def draw(model):
    return sampler(model).draw([np.random.default_rng(0)], EPISODES)[:, :, 0]


@pytest.mark.parametrize(
    ("model", "means"),
    [
        ({"kind": "steps", "levels": [[1, 10], [3, 20], [8, 15]], "sigma": 2}, [10, 10, 20, 20, 20, 20, 20, 15]),
        ({"kind": "normal", "mean": 0, "sigma": 1}, [1 / np.sqrt(2 * np.pi)] * 8),  # cut off at 0
        ({"kind": "seasonal", "mean": 10, "amplitude": 4, "cycle": 4, "peak": 2, "sigma": 1}, [10, 14, 10, 6] * 2),
        ({"kind": "trend", "level": 10, "slope": -2, "sigma": 0}, [10, 8, 6, 4, 2, 0, 0, 0]),
        ({"kind": "intermittent", "chance": 0.25, "size": 20, "sigma": 2}, [5] * 8),
        (SHIFTS, 30 - 20 * 0.9 ** np.arange(8)),
    ],
)
def test_demand_has_its_stated_mean(model, means):
    demand = draw(model)
    assert (np.abs(demand.mean(axis=0) - means) <= 4 * demand.std(axis=0) / EPISODES**0.5).all()


def test_autocorrelated_demand_has_its_correlation_and_goes_on_from_the_past():
    model = {"kind": "autocorrelated", "mean": 50, "rho": 0.6, "sigma": 4}
    demand = draw(model)
    assert np.corrcoef(demand[:, 6], demand[:, 7])[0, 1] == pytest.approx(0.6, abs=0.02)
    futures = sampler(model).futures(np.random.default_rng(0), EPISODES, 2, np.array([[70.0]]))
    assert futures.mean(axis=0).ravel() == pytest.approx([62, 57.2], abs=0.15)


def test_intermittent_demand_is_mostly_nothing():
    assert (draw({"kind": "intermittent", "chance": 0.25, "size": 20, "sigma": 2}) == 0).mean() == pytest.approx(
        0.75, abs=0.005
    )


def test_futures_of_shifting_demand_start_from_the_level_that_the_past_shows():
    past = np.array([[10.2], [9.7], [35.1], [34.8], [35.1]])
    futures = sampler(SHIFTS).futures(np.random.default_rng(0), EPISODES, 1, past)
    assert futures.mean() == pytest.approx(0.9 * 35 + 0.1 * 30, abs=0.15)


def test_futures_of_stepped_demand_know_the_period():
    model = {"kind": "steps", "levels": [[1, 10], [4, 20]], "sigma": 0}
    assert sampler(model).futures(np.random.default_rng(0), 1, 3, np.ones((2, 1))).ravel().tolist() == [10, 20, 20]


@pytest.mark.parametrize("shape", [(1, 1, 200), (50, 1, 2000)], ids=["few", "many"])
@pytest.mark.parametrize(
    ("model", "unit", "law"),
    [
        ({"kind": "poisson", "mean": 5}, 1, stats.poisson(5)),
        ({"kind": "poisson", "mean": 0.01}, 1, stats.poisson(0.01)),
        ({"kind": "poisson", "mean": 1e5}, 1, stats.poisson(1e5)),
        ({"kind": "poisson", "mean": 60, "unit": 12}, 12, stats.poisson(5)),
        ({"kind": "geometric", "mean": 5}, 1, stats.geom(1 / 6, loc=-1)),
        ({"kind": "negative-binomial", "mean": 2, "sigma": 4}, 1, stats.nbinom(4 / 14, 2 / 16)),
        ({"kind": "discrete", "values": [0, 3, 4, 9], "chances": [0.5, 0, 0.2, 0.3]}, 1,
         stats.rv_discrete(values=([0, 4, 9], [0.5, 0.2, 0.3]))),
        ({"kind": "discrete", "values": [1, 2, 3]}, 1, stats.randint(1, 4)),
    ],
)  # fmt: skip
def test_whole_number_demand_is_the_quantile_of_its_noise(model, unit, law, shape):
    model = shop({"demand.good": model}).demand["good"]
    noise = np.random.default_rng(0).standard_normal(shape)
    noise[0, 0, :2] = -6, 6
    means = model.means(np.arange(1, shape[2] + 1))
    demand = model.paths(noise, means, np.empty(0))[:3]
    assert (demand == unit * law.ppf(stats.norm.cdf(noise[:3, 0]))).all()
    assert (means[0], model.is_whole) == (pytest.approx(unit * law.mean()), True)


@pytest.mark.parametrize("kind", ["poisson", "geometric"])
def test_a_count_with_a_mean_of_0_is_0(kind):
    assert not draw({"kind": kind, "mean": 0}).any()


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"kind": "negative-binomial", "mean": 9, "sigma": 3}, r"sigma \(3\) must be above 3"),
        ({"kind": "negative-binomial", "mean": 0, "sigma": 3}, "mean is 0"),
        ({"kind": "negative-binomial", "mean": 1, "sigma": 1e9}, "larger unit"),
        ({"kind": "geometric", "mean": 1e6}, "larger unit"),
        ({"kind": "poisson", "mean": 5, "sigma": 1}, "demand.good.sigma: unknown key"),
        ({"kind": "discrete", "values": [1, 2], "chances": [1]}, "2 values and 1 chances"),
        ({"kind": "discrete", "values": [1, 2], "chances": [0.5, 0.4]}, "sum to 0.9"),
    ],
)
def test_a_count_that_is_no_distribution_is_refused(model, message):
    with pytest.raises(InputError, match=message):
        shop({"demand.good": model})
