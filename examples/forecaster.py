"""Let a company plan on a Holt-Winters forecast from statsmodels. It needs `pip install statsmodels`.

python examples/forecaster.py [--episodes 5]
"""

import argparse

import gymnasium as gym
import numpy as np
from statsmodels.tsa.holtwinters import ExponentialSmoothing

import scm_env

SCENARIO = scm_env.Scenario.load("seasonal", {"periods": 72})
CYCLE = 12  # periods in a season's round


def holt_winters(past: np.ndarray, periods: int) -> tuple[np.ndarray, np.ndarray]:
    """Each product's mean in the plan's next `periods` stages, and its spread. `past` ends with yesterday."""
    means, sigmas = [], []
    for series in past.T:
        if len(series) < 2 * CYCLE:  # too short to tell a season from noise
            means.append(np.full(periods, series[-4:].mean()))
            sigmas.append(series[-4:].std(ddof=1))
        else:
            model = ExponentialSmoothing(
                series, seasonal="add", seasonal_periods=CYCLE, initialization_method="heuristic"
            )
            fit = model.fit(smoothing_level=0.1, smoothing_seasonal=0.3, optimized=False)
            means.append(fit.forecast(1 + periods)[1:].clip(min=0))  # the first step ahead is today
            sigmas.append(fit.resid[-CYCLE:].std(ddof=1))
    return np.transpose(means), np.array(sigmas)


def mean_profit(episodes: int, forecaster: dict | None) -> float:
    env, total = gym.make("SupplyChain-v0", scenario=SCENARIO, forecaster=forecaster), 0.0
    for seed in range(episodes):
        env.reset(seed=seed)
        total += sum(env.step(1.0)[1] for _ in range(SCENARIO.periods))
    return total / episodes


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--episodes", type=int, default=5)
    episodes = parser.parse_args().episodes
    print(f"Moving average: {mean_profit(episodes, None):,.0f}")
    print(f"Holt-Winters:   {mean_profit(episodes, {'B': holt_winters}):,.0f}")
