"""Train PPO on the vector environment, and enter it in the benchmark. It needs the `sb3` extra.

python examples/ppo.py [--steps 1000000] [--seeds 3] [--episodes 100]
"""

import argparse
from typing import Any

import gymnasium as gym
import numpy as np

import scm_agents
import scm_bench
import scm_env

try:
    import torch
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper, VecNormalize
except ModuleNotFoundError as error:
    raise SystemExit(f'This example needs {error.name}. In the clone, run: pip install ".[sb3]"') from None


class CentredGains(VecEnvWrapper):
    """Actions in [−1, 1], so that an untrained policy starts near gain 1."""

    def __init__(self, env: VecEnv) -> None:
        super().__init__(env, action_space=gym.spaces.Box(-1, 1, env.action_space.shape))

    def reset(self) -> Any:
        return self.venv.reset()

    def step_async(self, actions: np.ndarray) -> None:
        self.venv.step_async(actions + 1)

    def step_wait(self) -> Any:
        return self.venv.step_wait()


def train(steps: int, seed: int) -> PPO:
    """The benchmark plays the model under the same two wrappers, with the statistics that training left."""
    env = VecNormalize(CentredGains(scm_env.sb3_vec_env(64)), gamma=0.9)
    first_seed = scm_agents.Training(seed=seed).seeds[0]  # evaluation never uses these
    network = {"log_std_init": -1.0}
    model = PPO("MlpPolicy", env, n_steps=60, batch_size=480, gamma=0.9, policy_kwargs=network, seed=first_seed)
    return model.learn(steps)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=1_000_000, help="for each training seed")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--episodes", type=int, default=100)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    models = [train(arguments.steps, seed) for seed in range(arguments.seeds)]
    results = scm_bench.benchmark({"ppo": models}, episodes=arguments.episodes)  # several runs, as one agent
    print(results)
    raise SystemExit(bool(results.failures))
