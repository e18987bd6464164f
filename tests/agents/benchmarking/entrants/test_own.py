import random
import sys
import threading
import warnings
from types import SimpleNamespace

import gymnasium as gym
import numba
import numpy as np
import pytest

from lmvt_agents.benchmarking.entrants.loading import Sb3Zip
from lmvt_baselines import make_policy, rule
from lmvt_env import InputError, LmvtWarning

pytestmark = pytest.mark.filterwarnings("ignore:Everybody|Nobody|Under every policy")


class Counting:
    """Round-robin, if it starts every episode afresh. It takes nothing but one observation."""

    def __init__(self, turn=-1):
        self.turn = turn

    def predict(self, observation):
        assert observation.ndim == 2
        self.turn += 1
        return self.turn % len(observation)


class Recurrent:
    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        assert deterministic
        assert episode_start.tolist() == [state is None]
        turn = 0 if state is None else state + 1
        return np.array(turn % len(observation)), turn


class Reading:
    def __init__(self, env):
        self.env = env

    def predict(self, observation, **_):
        return int(self.env.unwrapped.cells.time[0]) % self.env.action_space.n, None


class Calling:
    def __init__(self, function):
        self.predict = function


def counting_closure():
    turns = []
    return Calling(lambda obs: turns.append(0) or (len(turns) - 1) % len(obs))


@pytest.mark.parametrize(
    "policy",
    [
        Counting(),
        Counting,
        Recurrent(),
        Reading,
        counting_closure,
        counting_closure(),
        counting_closure().predict,
        lambda: counting_closure().predict,
    ],
)
def test_every_way_of_writing_round_robin_scores_as_round_robin(quick, policy):
    # 7 clients don't divide the episode, so a count carried over from the last one would show.
    policies = quick({"mine": policy, "theirs": "round-robin"}, n_clients=7).summary()["policies"]
    assert policies["mine"] == policies["theirs"]
    assert policies["mine"]["cost"]["mean"] > 0


def test_the_users_object_and_its_class_are_left_as_they_were(quick):
    class Local(Counting):
        def predict(self, observation):
            return super().predict(observation)

    policy, method = Local(), Local.predict
    assert list(quick([policy]).summary()["policies"]) == ["Local"]
    assert (policy.turn, Local.predict) == (-1, method)


def test_a_factory_can_give_a_baseline_options_and_plan_epochs(quick):
    mine = {"mine": lambda env: make_policy("fptas", env, epsilon=0.005), "fptas": "fptas"}
    summary = quick(mine, env="LMVT-Epoch-v0").summary()
    assert summary["policies"]["mine"] == summary["policies"]["fptas"]
    assert summary["proved"]["mine"] == summary["proved"]["fptas"]


def test_masks_are_given_to_a_policy_that_asks(quick):
    seen = []

    def predict(observation, action_masks):
        seen.append(action_masks.all())
        return action_masks.argmax()

    quick({"mine": lambda: Calling(predict)}, episodes=1, max_buffer_s=1.5)
    assert len(seen) == 120
    assert not all(seen)


def test_global_randomness_repeats_and_is_put_back(quick):
    dice = Calling(lambda obs: (np.random.randint(4) + random.randrange(4)) % 4)  # noqa: NPY002
    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    first = quick({"dice": dice}).summary()["policies"]
    assert before == (random.getstate(), np.random.get_state()[1].tolist())  # noqa: NPY002
    random.random()
    assert quick({"dice": dice}).summary()["policies"] == first


def test_an_object_that_cannot_be_copied_plays_here(quick):
    policy = Counting()
    policy.lock = threading.Lock()
    with pytest.warns(LmvtWarning, match="can't be copied"):
        quick({"mine": policy}, jobs=2)
    assert policy.turn == 4 * 120 - 1


def test_an_object_made_for_another_environment_is_noticed(quick):
    env = gym.make("LMVT-v0")
    with pytest.raises(InputError, match="lambda env"):
        quick([make_policy("dp", env)])
    with pytest.warns(LmvtWarning, match="holds an environment"):
        quick([Reading(env)], episodes=1)


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (Calling(lambda obs: 1 // 0), r"'mine' failed.*ZeroDivisionError.*test_own.py, line \d+"),
        (Calling(lambda obs: 9), "'mine' failed.*Action 9 is out of range"),
        (Calling(lambda obs: 0.5), "'mine' failed.*an integer"),
        (Calling(lambda obs: sys.exit(0)), "'mine' failed.*SystemExit"),
        (lambda env: Calling(lambda obs: env.step(0) and 0), "stepped or reset"),
        (lambda env: Calling(lambda obs: env.reset() and 0), "stepped or reset"),
        (lambda c: -c.lead_s, "the environment, it failed.*an observation, it failed.*rule"),
        (lambda env: None, "returned a NoneType"),
    ],
)
def test_a_faulty_policy_is_named_with_its_fault(quick, policy, message):
    with pytest.raises(InputError, match=message):
        quick({"mine": policy})


def test_policies_are_imported_from_the_current_folder_or_a_file(quick, user_folder):
    source = "class Rule:\n    def predict(self, obs):\n        return obs[:, 0].argmin()\n"
    (user_folder / "sub").mkdir()
    (user_folder / "near.py").write_text(source)
    (user_folder / "sub" / "far.py").write_text(source + "rule = Rule()\n")
    policies = quick(["near:Rule", "other=sub/far.py:rule"]).summary()["policies"]
    assert policies["near:Rule"] == policies["other"]
    for spec, message in [
        ("absent:Rule", "No module named 'absent'"),
        ("near:Absent", "no attribute 'Absent'"),
        ("absent.py:Rule", "doesn't exist"),
        ("near:", "module:factory"),
    ]:
        with pytest.raises(InputError, match=message):
            quick([spec])


@pytest.mark.parametrize("algorithm", ["PPO", "DQN"])
def test_a_stable_baselines3_model_scores_the_same_live_and_zipped(quick, tmp_path, algorithm):
    import stable_baselines3

    options = {"n_steps": 32, "batch_size": 32} if algorithm == "PPO" else {"buffer_size": 64}
    model = getattr(stable_baselines3, algorithm)("MlpPolicy", "LMVT-v0", seed=0, **options)
    model.learn(32).save(tmp_path / "model.zip")
    zipped = Sb3Zip(tmp_path / "model.zip")
    policies = quick({"live": model, "zip": zipped}, episodes=2).summary()["policies"]
    assert policies["live"] == policies["zip"]
    with pytest.raises(InputError, match="trained on observations of shape"):
        quick({"zip": zipped}, n_clients=3)


def test_a_shared_client_policy_plays_other_sizes_and_a_controller_sets_weights(quick, tmp_path):
    from stable_baselines3 import PPO

    from lmvt_agents import SharedClientPolicy, load_agent

    model = PPO(SharedClientPolicy, "LMVT-v0")
    model.policy.load_agent(load_agent("default-v1"))
    model.save(tmp_path / "model.zip")
    entered = {
        "live": model,
        "zip": Sb3Zip(tmp_path / "model.zip"),
        "agent": "default-v1",
        "module": load_agent("default-v1").to_torch(),
    }
    policies = quick(entered, env="LMVT-Small-v0", worst_client_weight=1).summary()["policies"]
    assert policies["live"] == policies["zip"] == policies["module"] == policies["agent"]
    both = {"weights": PPO("MlpPolicy", "LMVT-Weights-v0"), "slots": model}
    results = [quick(both, env=env, episodes=1) for env in ("LMVT-v0", "LMVT-Weights-v0")]
    assert results[0].summary()["policies"] == results[1].summary()["policies"]
    assert all("set weights once an epoch: weights." in str(result) for result in results)


def test_a_file_that_is_no_model_is_refused(tmp_path):
    (tmp_path / "notes.zip").write_text("hello")
    with pytest.raises(InputError, match="isn't a model"):
        Sb3Zip(tmp_path / "notes.zip")


@pytest.mark.parametrize(
    ("score", "mixes"),
    [
        (lambda c: c.rate_bps * np.exp(-c.lead_s), False),
        (lambda c: -abs(c.lead_s - c.lead_s.mean()), True),
        (lambda c: np.where(c.stall_s.sum() > 3, c.rate_bps, -c.lead_s), True),
    ],
)
def test_a_rule_scores_the_same_however_it_is_played(quick, score, mixes):
    entered = {"batched": rule(score, batched=True), "alone": lambda env: rule(score)(env)}
    with warnings.catch_warnings(action="ignore"):
        result = quick({"rule": rule(score), **entered})
    policies = result.summary()["policies"]
    assert policies["rule"] == policies["batched"] == policies["alone"]
    assert any("isn't played batched" in text for text in result.warnings()) == mixes


@pytest.mark.parametrize("gives", ["scores", "action"])
def test_a_torch_module_is_a_scheduler_and_no_factory(quick, gives):
    import torch

    class Least(torch.nn.Module):
        def __init__(self):
            super().__init__()
            self.dropout = torch.nn.Dropout(0.9)

        def forward(self, batch):
            scores = -self.dropout(batch[..., 0])
            return scores if gives == "scores" else scores.argmax(dim=1)

    module, plain = Least(), Calling(lambda obs: obs[:, 0].argmin())
    policies = quick({"module": module, "class": Least, "plain": plain}).summary()["policies"]
    assert policies["module"] == policies["class"] == policies["plain"]
    assert module.training
    with pytest.raises(InputError, match="not a score for each of the 4 clients"):
        quick([torch.nn.Flatten()])


def test_other_libraries_generators_are_seeded_and_put_back(quick, monkeypatch):
    import torch

    seeds, roll = [], numba.njit(lambda: np.random.randint(4))  # noqa: NPY002
    monkeypatch.setitem(
        sys.modules, "cupy", SimpleNamespace(random=SimpleNamespace(seed=seeds.append))
    )
    dice = {
        "torch": lambda: Calling(lambda obs: torch.randint(4, ())),
        "numba": lambda: Calling(lambda obs: roll()),
    }
    before = torch.get_rng_state()
    first = quick(dice).summary()["policies"]
    assert torch.equal(before, torch.get_rng_state())
    assert len(set(seeds)) == 4
    torch.rand(()), roll()
    assert quick(dice).summary()["policies"] == first


def test_numba_is_seeded_without_its_private_module(quick, monkeypatch):
    monkeypatch.setitem(sys.modules, "numba._helperlib", None)
    roll = numba.njit(lambda: np.random.randint(4))  # noqa: NPY002
    dice = {"numba": lambda: Calling(lambda obs: roll())}
    assert quick(dice).summary()["policies"] == quick(dice).summary()["policies"]


def test_a_library_that_a_factory_imports_is_seeded_from_the_first_episode(quick, monkeypatch):
    rng = random.Random()

    def factory():
        monkeypatch.setitem(sys.modules, "paddle", rng)
        return Calling(lambda obs: rng.randrange(4))

    assert quick([factory]).summary()["policies"] == quick([factory]).summary()["policies"]


def test_a_model_gets_the_normalised_observations_that_it_learnt_from(quick, tmp_path):
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

    def trained(**options):
        envs = VecNormalize(DummyVecEnv([lambda: gym.make("LMVT-v0")]), **options)
        model = PPO("MlpPolicy", envs, n_steps=32, batch_size=32, n_epochs=1, seed=0).learn(32)
        model.save(tmp_path / "model.zip")
        return model, envs

    model, envs = trained()
    by_hand = Calling(lambda obs: model.predict(envs.normalize_obs(obs), deterministic=True))
    entered = {"model": model, "made": lambda: model, "hand": lambda: by_hand, "raw": model.policy}
    policies = quick(entered, episodes=1).summary()["policies"]
    assert policies["model"] == policies["made"] == policies["hand"] != policies["raw"]
    for bare in (Sb3Zip(tmp_path / "model.zip"), PPO.load(tmp_path / "model.zip")):
        with pytest.raises(InputError, match="normalised observations"):
            quick([bare])
    model, _ = trained(norm_obs=False)
    entered = {"model": model, "zip": Sb3Zip(tmp_path / "model.zip"), "raw": model.policy}
    policies = quick(entered, episodes=1).summary()["policies"]
    assert policies["model"] == policies["zip"] == policies["raw"]
