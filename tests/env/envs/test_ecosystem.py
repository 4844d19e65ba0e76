"""Other libraries' conventions, each against the real library. Those that take seconds to import are marked slow."""

import copy
import runpy
import sys
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers import NormalizeObservation, RescaleObservation, TimeAwareObservation

import scm_env
from support import PAPER, ROOT, make, play

SHORT = PAPER.with_changes({"periods": 4})


def run_example(name, monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", [name, *arguments])
    return runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")


@pytest.mark.slow
def test_the_shared_policy_is_trained_on_the_past_and_is_scored_on_two_chains(monkeypatch, capsys):
    with pytest.raises(SystemExit, match="False"):
        run_example("shared_policy.py", monkeypatch, "--items", "20", "--updates", "2")
    assert capsys.readouterr().out.count("\nshared ") >= 2


def test_flat_info_has_each_companys_ledger_and_the_same_keys_at_reset():
    env = make(info="flat")
    at_reset, info = env.reset(seed=0)[1], env.step(1.0)[4]
    ledger = env.ledger().drop(columns="period").set_index("company")
    assert info == {f"{company}.{term}": value for (company, term), value in ledger.stack().items()}
    assert at_reset == dict.fromkeys(info, 0.0)


@pytest.mark.parametrize("scenario", [SHORT, SHORT.to_dict(), ROOT / "tests" / "cases" / "ties.toml"], ids=type)
def test_a_spec_survives_json(scenario):
    env = gym.make("SupplyChain-v0", scenario=scenario)
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    assert again.unwrapped.scenario == env.unwrapped.scenario
    assert play(again, 0.9)[1].tolist() == play(env, 0.9)[1].tolist()


def test_a_vector_environments_spec_survives_json():
    arguments = {"randomize": {"company.A.hours": np.array([2, 9])}, "autoreset_mode": AutoresetMode.SAME_STEP}
    envs = gym.make_vec("SupplyChain-v0", 3, scenario=SHORT, **arguments)
    again = gym.make_vec(EnvSpec.from_json(envs.spec.to_json()))
    assert data_equivalence(again.reset(seed=0), envs.reset(seed=0), exact=True)
    assert again.autoreset_mode is AutoresetMode.SAME_STEP


def test_time_aware_observation_knows_the_episodes_length():
    env = TimeAwareObservation(gym.make("SupplyChain-v0", scenario=SHORT), normalize_time=True)
    assert play(env, 1.0)[0][:, -1].tolist() == [0, 0.25, 0.5, 0.75, 1]


def test_rescale_observation_flattens_unbounded_entries_as_the_docs_warn_and_their_remedy_does_not():
    backlog = make().observation_names.index("B.final.backlog")
    with warnings.catch_warnings(action="ignore"):
        assert np.ptp(play(RescaleObservation(make(), -1.0, 1.0), 0.5)[0][:, backlog]) == 0
    assert np.ptp(play(NormalizeObservation(make()), 0.5)[0][:, backlog]) > 1


def test_the_beer_games_stages_have_the_published_costs_as_agents(monkeypatch):
    example = run_example("beer_game.py", monkeypatch)
    assert list(example["by_stage"].values()) == [46, 50, 54, 54]

    env, costs = scm_env.multi_agent("beer-game", action="order"), dict.fromkeys(example["LEVELS"], 0.0)
    env.reset(seed=0)
    for stage in env.agent_iter():
        observation, reward, _, truncated, info = env.last()
        costs[stage] -= reward
        seen = dict(zip(env.observation_names[stage], observation.tolist(), strict=True))
        env.step(None if truncated else example["order"](seen, info["period"], example["LEVELS"][stage], 1.0))
    assert costs == example["by_stage"]


@pytest.mark.parametrize("cores", [0, pytest.param(2, marks=pytest.mark.slow)])
@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
def test_supersuit_vectorises_the_parallel_environment(cores):
    supersuit = pytest.importorskip("supersuit")
    env = scm_env.parallel_env(SHORT, control=["A", "B"], action="order")
    padded = supersuit.pad_action_space_v0(supersuit.pad_observations_v0(env))
    envs = supersuit.concat_vec_envs_v1(supersuit.pettingzoo_env_to_vec_env_v1(padded), 2, num_cpus=cores)
    envs.reset(seed=0)
    steps = [envs.step(np.full((4, 1), 9.0, np.float32)) for _ in range(5)]
    envs.close()
    assert [bool(step[3].all()) for step in steps] == [False, False, False, True, False]
    single = make(SHORT, control=["A", "B"], action="order")
    totals = np.array([step[1] for step in steps[:4]]).reshape(4, 2, 2).sum(axis=2)
    assert totals[:, 0] == pytest.approx(play(single, 9.0)[1], abs=1e-4)
    assert totals[:, 0].tolist() != totals[:, 1].tolist()


@pytest.mark.slow
@pytest.mark.parametrize("info", ["profit", "flat"])
def test_the_sb3_adapter_gives_what_dummy_vec_env_gives_over_monitors(info):
    sb3 = pytest.importorskip("stable_baselines3").common
    arguments = {"scenario": SHORT, "info": info, "randomize": {"company.A.hours": (2, 9)}}
    ours = scm_env.sb3_vec_env(3, **arguments)
    theirs = sb3.vec_env.DummyVecEnv([lambda: sb3.monitor.Monitor(make(**arguments))] * 3)
    for seed in (4, None):  # without a seed, options must not cost a member an episode
        for env in (ours, theirs):
            if seed is not None:
                env.seed(seed)
            env.set_options([{"start": 3}, {"demand": [5.0, 6.0]}, {}])
        assert data_equivalence(ours.reset(), theirs.reset(), exact=True)
        assert ours.reset_infos == theirs.reset_infos
        for actions in np.random.default_rng(0).uniform(0, 2, (10, 3, 1)):
            results = [copy.deepcopy(env.step(actions)) for env in (ours, theirs)]
            for each in (*results[0][3], *results[1][3]):
                assert each.get("episode", {}).pop("t", 0) >= 0
            assert data_equivalence(*results, exact=True)
    for name in ("action_space", "randomized"):
        assert ours.get_attr(name) == theirs.get_attr(name)


@pytest.mark.slow
def test_sb3_logs_and_evaluates_true_returns_under_a_normaliser():
    sb3 = pytest.importorskip("stable_baselines3")
    from stable_baselines3.common.evaluation import evaluate_policy

    env = sb3.common.vec_env.VecNormalize(scm_env.sb3_vec_env(2, scenario=SHORT))
    model = sb3.PPO("MlpPolicy", env, n_steps=8, batch_size=16, n_epochs=1, seed=0).learn(16)
    assert [episode["l"] for episode in model.ep_info_buffer] == [4] * 4
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert abs(evaluate_policy(model, env, 2)[0]) > 4 * env.clip_reward


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("is_native", [False, True])
def test_torchrl_steps_a_vector_environment_with_flat_info(is_native):
    torchrl = pytest.importorskip("torchrl.envs")
    arguments = {"scenario": SHORT, "info": "flat"}
    if is_native:
        env = torchrl.GymWrapper(gym.make_vec("SupplyChain-v0", 2, autoreset_mode="SameStep", **arguments))
    else:
        env = torchrl.GymEnv("SupplyChain-v0", num_envs=2, **arguments)
    env.set_seed(0)
    steps = env.rollout(6, lambda *_: env.action_spec.zero() + 1, break_when_any_done=False)
    env.close()
    assert steps["next", "truncated"][0, :, 0].tolist() == [False, False, False, True, False, False]
    for member in range(2):
        single = make(SHORT)
        single.reset(seed=member)  # as `set_seed` does
        expected = play(single, 1.0, seed=None)
        assert steps["next", "reward"][member, :4, 0].tolist() == pytest.approx(expected[1], abs=1e-4)
        kept = 4 if is_native else 3  # `GymEnv` zeroes an episode's last observation, in any environment
        assert steps["next", "observation"][member, :kept].numpy() == pytest.approx(expected[0][1 : kept + 1])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_minari_data_set_is_recorded_with_its_infos_and_replays(monkeypatch, tmp_path):
    pytest.importorskip("minari")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    example = run_example("dataset.py", monkeypatch, "--episodes", "2")
    episode = example["episode"]
    assert example["dataset"].total_steps == 60
    assert example["replayed"] == pytest.approx(episode.rewards.sum())
    assert (episode.infos["A.profit"] + episode.infos["B.profit"])[1:] == pytest.approx(episode.rewards)


@pytest.mark.slow
def test_the_statsmodels_forecaster_follows_a_season(monkeypatch):
    pytest.importorskip("statsmodels")
    example = run_example("forecaster.py", monkeypatch, "--episodes", "1")
    wave = 13 + 6 * np.cos(2 * np.pi * np.arange(51) / 12)
    means, _ = example["holt_winters"](wave[:48, np.newaxis], 2)
    assert means[:, 0] == pytest.approx(wave[49:], abs=0.1)
