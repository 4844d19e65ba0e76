"""Stable-Baselines3 models, briefly trained, each against `evaluate_policy` on the environment of its training."""

import base64
import json
import pickle
import re
import shutil
import warnings
import zipfile
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers

import scm_agents
import scm_env
from scm_agents import Trained
from scm_bench import benchmark
from scm_env import InputError
from support import make

sb3 = pytest.importorskip("stable_baselines3")
from stable_baselines3.common import vec_env  # noqa: E402
from stable_baselines3.common.callbacks import CheckpointCallback  # noqa: E402
from stable_baselines3.common.evaluation import evaluate_policy  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore:Evaluation environment is not wrapped")
EPISODES = 2


def ppo(env, kind=sb3.PPO, network="MlpPolicy", **learning):
    model = kind(network, env, n_steps=16, batch_size=16, n_epochs=1, seed=0).learn(32, **learning)
    model.policy.action_net.weight.data *= 100  # so that its actions depend on what it sees, as a trained one's do
    model.policy.action_net.bias.data += 0.5
    return model


def dqn(env):
    return sb3.DQN("MlpPolicy", env, learning_starts=32, buffer_size=100, seed=0).learn(48)


def alone(env):
    return vec_env.DummyVecEnv([lambda: env])


def discrete(**arguments):
    if not hasattr(wrappers, "DiscretizeAction"):
        pytest.skip("this Gymnasium has no DiscretizeAction")
    return wrappers.DiscretizeAction(make(**arguments), 5)


def rescaled(low=0, **arguments):
    return wrappers.RescaleAction(make(**arguments), np.float32(low), np.float32(1))


def own_profits(model):
    """The first member's profit on each seed."""
    env, profits = model.get_env(), []
    if normaliser := model.get_vec_normalize_env():
        normaliser.training = normaliser.norm_reward = False
    for seed in range(EPISODES):
        env.seed(seed)
        profits.append(evaluate_policy(model, env, env.num_envs, return_episode_rewards=True)[0][0])
    return pytest.approx(profits, rel=1e-5)


def bench_profits(agent, **arguments):
    results = benchmark({"mine": agent}, episodes=EPISODES, **arguments)
    assert (results.failures, results.summary["notes"]) == ([], [])
    return results.episodes.query("agent == 'mine'")["profit"].tolist()


class Halved(vec_env.VecEnvWrapper):
    def reset(self):
        return self.venv.reset() / 2

    def step_wait(self):
        observations, *rest = self.venv.step_wait()
        return observations / 2, *rest


MODELS = {
    "VecNormalize": lambda: ppo(vec_env.VecNormalize(alone(make()))),
    "RescaleAction(0, 1)": lambda: ppo(rescaled()),
    "DiscretizeAction": lambda: dqn(discrete()),
    "orders, full": lambda: ppo(rescaled(-1, action="order", observation="full")),
    "frames over statistics": lambda: ppo(vec_env.VecFrameStack(vec_env.VecNormalize(scm_env.sb3_vec_env(2)), 3)),
    "statistics over one's own": lambda: ppo(vec_env.VecNormalize(Halved(vec_env.VecMonitor(alone(rescaled()))))),
}


@pytest.mark.parametrize("name", MODELS)
def test_a_live_model_scores_as_in_its_own_loop(name):
    model = MODELS[name]()
    assert bench_profits(model) == own_profits(model)


def test_a_recurrent_model_scores_as_in_its_own_loop_live_and_from_its_file(tmp_path):
    contrib = pytest.importorskip("sb3_contrib")
    model = ppo(make(), contrib.RecurrentPPO, "MlpLstmPolicy")
    model.save(tmp_path / "model.zip")
    assert bench_profits(model) == bench_profits(tmp_path / "model.zip") == own_profits(model)


def test_a_masked_model_gets_its_masks():
    contrib = pytest.importorskip("sb3_contrib")
    from sb3_contrib.common.wrappers import ActionMasker

    model = ppo(ActionMasker(discrete(), lambda env: np.arange(5) == 3), contrib.MaskablePPO)
    assert bench_profits(model) == pytest.approx(scm_agents.rollout(1.4, seeds=range(EPISODES)).sum(axis=1), rel=1e-5)


def test_a_models_own_predict_is_used():
    class Timid(sb3.PPO):
        def predict(self, *arguments, deterministic=False, **keywords):
            actions, state = super().predict(*arguments, deterministic=deterministic, **keywords)
            return actions / 2, state

    model = ppo(make(), Timid)
    assert bench_profits(model) == own_profits(model)


def test_a_function_that_closes_over_the_normaliser_is_played():
    model = MODELS["VecNormalize"]()
    normaliser, network = model.get_vec_normalize_env(), model.policy
    found = bench_profits(lambda seen: network.predict(normaliser.normalize_obs(seen), deterministic=True)[0])
    assert found == own_profits(model)


@pytest.mark.parametrize("train", [ppo, lambda env: sb3.SAC("MlpPolicy", env, buffer_size=99, seed=0).learn(40)])
def test_a_file_is_played_with_its_statistics_and_refused_without(cli, train):
    model = train(vec_env.VecNormalize(alone(make())))
    model.save("model.zip")
    status, _, err = cli("bench --agent model.zip")
    assert (status, "save('model_vecnormalize.pkl')" in err) == (2, True)
    with pytest.raises(InputError, match="statistics=path"):
        benchmark(type(model).load("model.zip"))
    model.get_vec_normalize_env().save("model_vecnormalize.pkl")
    with warnings.catch_warnings(action="error", category=UserWarning):
        from_file = bench_profits("model.zip")
    loaded = Trained(type(model).load("model.zip"), statistics="model_vecnormalize.pkl")
    assert from_file == bench_profits(loaded) == own_profits(model)
    assert cli("run --agent model.zip")[1].endswith(f"The chain's profit is {from_file[0]:,.2f}.\n")


def test_statistics_that_may_be_another_models_are_not_taken(cli):
    first, second = MODELS["VecNormalize"](), ppo(vec_env.VecNormalize(scm_env.sb3_vec_env(8)))
    first.save("first.zip")
    second.save("second.zip")
    first.get_vec_normalize_env().save("vecnormalize.pkl")
    assert [cli("bench --episodes 1 --agent", name)[0] for name in ("first.zip", "second.zip")] == [0, 2]
    shutil.copy("vecnormalize.pkl", "second_vecnormalize.pkl")
    assert "does not seem to have been saved at the same time" in cli("bench --episodes 1 --agent second.zip")[2]


def test_an_environment_whose_normaliser_is_new_or_out_of_place_is_refused(tmp_path):
    model, path = ppo(Halved(vec_env.VecNormalize(alone(make())))), tmp_path / "model.zip"
    model.save(path)
    model.get_vec_normalize_env().save(tmp_path / "model.pkl")
    anew = Halved(vec_env.VecNormalize(alone(make())))
    with pytest.raises(InputError, match="VecNormalize is new"):
        Trained(path, anew)
    with pytest.raises(InputError, match="VecNormalize is new"):
        benchmark(sb3.PPO.load(path, anew))
    with pytest.raises(InputError, match="in its place"):
        Trained(path, Halved(alone(make())))
    assert bench_profits(Trained(path, anew, tmp_path / "model.pkl")) == own_profits(model)
    anew.reset()
    with pytest.warns(UserWarning, match="seen only 1 observations"):
        Trained(path, anew)


def test_a_checkpoint_finds_its_statistics(cli):
    ppo(vec_env.VecNormalize(alone(make())), callback=CheckpointCallback(10, ".", save_vecnormalize=True))
    status, _, err = cli("bench --episodes 1 --agent", "run=rl_model_*_steps.zip")
    assert (status, "Warning" in err) == (0, False)


def test_a_file_whose_rewards_alone_were_normalised_needs_no_statistics(tmp_path):
    model = ppo(vec_env.VecNormalize(alone(make()), norm_obs=False))
    model.save(tmp_path / "model.zip")
    assert bench_profits(tmp_path / "model.zip") == own_profits(model)


@pytest.mark.parametrize(
    ("train", "make_env"),
    [(dqn, discrete), (ppo, rescaled), (ppo, lambda: vec_env.VecFrameStack(alone(make()), 2))],
    ids=["DiscretizeAction", "RescaleAction(0, 1)", "VecFrameStack"],
)
def test_a_file_whose_wrappers_are_lost_is_refused_with_a_remedy_that_works(cli, train, make_env):
    model = train(make_env())
    model.save("model.zip")
    status, _, err = cli("bench --episodes 1 --agent model.zip")
    assert (status, "scm_agents.Trained(model, env)" in err) == (1, True)
    assert bench_profits(Trained("model.zip", make_env())) == own_profits(model)


def test_a_file_with_actions_from_minus_one_to_one_says_what_they_are_taken_for(tmp_path):
    model = ppo(rescaled(-1))
    model.save(tmp_path / "model.zip")
    assert "taken for gains" in str(benchmark(tmp_path / "model.zip", episodes=1))
    model.action = "gain"
    model.save(tmp_path / "model.zip")
    assert bench_profits(tmp_path / "model.zip") == own_profits(model)


def test_a_loop_of_ones_own_is_warned_of_a_missing_normaliser():
    with pytest.warns(UserWarning, match="trained under VecNormalize"):
        scm_agents.make(MODELS["VecNormalize"](), make())


@pytest.mark.parametrize(("content", "message"), [(None, "Cannot read"), (b"", "cannot be loaded"), (b"PK", "zip")])
def test_a_missing_or_damaged_file_is_refused_by_name(cli, content, message):
    if content is not None:
        Path("model.zip").write_bytes(content)
    status, _, err = cli("bench --agent model.zip")
    assert (status, "model.zip" in err, message in err) == (2, True, True)


class Foreign:
    """Stands for bytecode that this Python cannot run."""

    def __reduce__(self):
        return int, ("unknown opcode",)


def saved_by_another_python(model, path, foreign=()):
    model.save(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    broken = {":serialized:": base64.b64encode(pickle.dumps(Foreign())).decode()}
    parts["data"] = json.dumps(json.loads(parts["data"]) | dict.fromkeys(foreign, broken))
    parts["system_info.txt"] = re.sub(rb"Python: \S+", b"Python: 3.8.10", parts["system_info.txt"])
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def test_a_file_of_another_python_is_played_without_its_schedules(tmp_path):
    model = ppo(make())
    path = saved_by_another_python(model, tmp_path / "model.zip", ("learning_rate", "lr_schedule", "clip_range"))
    assert bench_profits(path) == own_profits(model)


def test_a_file_that_plays_by_another_pythons_bytecode_is_refused(tmp_path):
    import torch

    model = sb3.PPO("MlpPolicy", make(), policy_kwargs={"activation_fn": lambda: torch.nn.ReLU()})
    with pytest.raises(InputError, match=r"model\.zip holds code of yours in its policy_kwargs.*Python 3\.8"):
        Trained(saved_by_another_python(model, tmp_path / "model.zip"))


def test_a_file_that_saved_memory_in_training_opens(tmp_path):
    thrift = {"optimize_memory_usage": True, "replay_buffer_kwargs": {"handle_timeout_termination": False}}
    model = sb3.DQN("MlpPolicy", discrete(), buffer_size=100, seed=0, **thrift)
    model.save(tmp_path / "model.zip")
    assert bench_profits(Trained(tmp_path / "model.zip", discrete())) == own_profits(model)


def test_a_file_without_a_suffix_finds_its_statistics(tmp_path):
    model = MODELS["VecNormalize"]()
    model.save(tmp_path / "lr_0.001")
    model.get_vec_normalize_env().save(tmp_path / "lr_0.001_vecnormalize.pkl")
    assert bench_profits(Trained(tmp_path / "lr_0.001")) == own_profits(model)


def test_a_baseline_does_not_open_a_models_file_by_itself(cli):
    ppo(make()).save("model.zip")
    assert cli("bench --episodes 1 --agent model.zip --save-baseline base.json")[0] == 0
    assert "Name all of its agents again" in cli("bench --check base.json")[2]
    assert cli("bench --check base.json --agent model.zip")[0] == 0


@pytest.mark.slow
def test_wrappers_in_other_processes_are_refused_until_a_member_is_given_and_then_reach_the_workers():
    def member():
        import scm_env  # noqa: F401, since it registers the id

        return wrappers.TransformObservation(gym.make("SupplyChain-v0"), np.cbrt, None)

    env = vec_env.VecNormalize(vec_env.SubprocVecEnv([member], start_method="spawn"))
    try:
        model = ppo(env)
        with pytest.raises(InputError, match="TransformObservation cannot be copied"):
            benchmark(model)
        assert bench_profits(Trained(model, member()), jobs=2) == own_profits(model)
    finally:
        env.close()
