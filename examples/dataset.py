"""Record an agent's episodes as a Minari data set, and load them again. It needs `pip install "minari[create,hdf5]"`.

python examples/dataset.py [--agent fuzzy] [--episodes 10]

The data set goes where Minari keeps them: ~/.minari/datasets, or the folder that MINARI_DATASETS_PATH names.
"""

import argparse

import gymnasium as gym
import minari

import scm_agents
import scm_env


def record(agent_name: str, episodes: int) -> str:
    scenario = scm_env.Scenario.load("paper", {"company.A.hours": 10})  # it is stored with the data set
    env = gym.make("SupplyChain-v0", scenario=scenario, observation="full", info="flat")
    agent, collector = scm_agents.make(agent_name, env), minari.DataCollector(env, record_infos=True)
    for seed in scm_agents.Training(scenario, episodes=episodes).seeds:  # evaluation never uses these
        observation, truncated = collector.reset(seed=seed)[0], False
        while not truncated:
            observation, _, _, truncated, _ = collector.step(agent(observation))
    version = sum(name.startswith(f"supply-chain/{agent_name}-v") for name in minari.list_local_datasets())
    return collector.create_dataset(f"supply-chain/{agent_name}-v{version}", algorithm_name=agent_name).id


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--agent", default="fuzzy", help="a shipped agent that acts by gains")
    parser.add_argument("--episodes", type=int, default=10)
    arguments = parser.parse_args()
    dataset = minari.load_dataset(record(arguments.agent, arguments.episodes))
    print(f"{dataset.id} has {dataset.total_episodes} episodes and {dataset.total_steps} steps.")

    episode, env = dataset[0], dataset.recover_environment()
    env.reset(seed=next(iter(dataset.storage.get_episode_metadata([0])))["seed"])
    replayed = sum(env.step(action)[1] for action in episode.actions)
    print(f"The first earned {episode.rewards.sum():.2f}, and {replayed:.2f} when played again.")
    print(f"Company A's share was {episode.infos['A.profit'].sum():.2f}.")
