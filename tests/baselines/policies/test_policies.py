import gymnasium as gym
import numpy as np
import pytest

from lmvt_baselines import POLICY_NAMES, make_policy, solve_mdp
from lmvt_baselines.policies import POLICIES, policy_refusal
from lmvt_env import Episode, GopVideo, InputError, LmvtWarning, Video

PUBLISHED = ["m-lwdf", "exp-rule", "log-rule", "exp-pf", "max-weight"]
SCORING = ["max-rate", "proportional-fair", "lead-weighted", "lead-weighted-tuned", *PUBLISHED]
SCORING += ["proportional-fair-tuned", "largest-deficit", "hdr", "nova", "stall-risk"]
BY_EPOCH = ["random", "round-robin", "weighted-split", "greedy", "dp", "fptas"]
TIGHT = {"n_epochs": 6, "initial_buffer_s": 0.5, "load": 2}


def actions_of(name, env, seed, steps):
    policy = make_policy(name, env, **({"seed": seed} if name == "random" else {}))
    observation, _ = env.reset(seed=seed)
    actions = []
    for _ in range(steps):
        actions.append(policy.predict(observation, deterministic=True)[0].copy())
        observation, *_ = env.step(actions[-1])
    return np.array(actions)


@pytest.mark.parametrize("name", BY_EPOCH)
def test_plays_the_same_by_slot_and_by_epoch(name):
    by_slot, by_epoch = gym.make("LMVT-v0", **TIGHT), gym.make("LMVT-Epoch-v0", **TIGHT)
    allocations = actions_of(name, by_epoch, 3, 6)
    assert np.array_equal(actions_of(name, by_slot, 3, 120), allocations.ravel())
    assert by_slot.unwrapped.cells.cost == by_epoch.unwrapped.cells.cost > 0


@pytest.mark.parametrize("name", SCORING)
def test_rules_that_need_each_slot_refuse_the_epoch_environment(name):
    with pytest.raises(InputError, match="needs each slot's state"):
        make_policy(name, gym.make("LMVT-Epoch-v0"))


@pytest.mark.parametrize("name", POLICY_NAMES)
def test_plays_the_same_alone_and_in_a_batch(name):
    alone = actions_of(name, gym.make("LMVT-Small-v0", **TIGHT), 6, 48)
    for mode in ("vector_entry_point", "sync"):
        batch = actions_of(name, gym.make_vec("LMVT-Small-v0", 2, mode, **TIGHT), 5, 60)
        assert np.array_equal(batch[:48, 1], alone)


def test_takes_a_batch_of_one_and_wrapped_observations():
    env = gym.wrappers.FlattenObservation(gym.make("LMVT-v0"))
    policy, (observation, _) = make_policy("greedy", env), env.reset(seed=0)
    action, state = policy.predict(observation)
    assert (action.shape, state) == ((), None)
    assert policy.predict(observation[None])[0].tolist() == [action]


@pytest.mark.parametrize("name", SCORING[:3])
def test_scoring_rules_follow_their_formulas(name):
    env = gym.make("LMVT-v0", max_buffer_s=3, load=0.9, videos=GopVideo(fps=5)).unwrapped
    episode, policy = env.scenario.episode(2), make_policy(name, env)
    video_bps = np.array([video.mean_bps for video in episode.videos])
    memory, served, passed_over = np.exp(-0.05 / 3), np.zeros(4), 0
    env.reset(seed=2)
    for t in range(400):
        rates, problem = episode.slot_bits[:, t], env.problem()
        mean = np.average(episode.slot_bits[:, : t + 1], 1, memory ** np.arange(t, -1, -1))
        scores = {
            "max-rate": rates,
            "proportional-fair": rates / (served + 1e-99),
            "lead-weighted": rates / np.sqrt(mean * video_bps + 1e-9) * np.exp(-problem.leads / 3),
        }[name]
        room = np.array([bits.sum() for bits in problem.frame_bits])
        client = policy.predict(None)[0]
        assert client == np.where(room > 0, scores, -1).argmax()
        passed_over += client != scores.argmax()
        served *= memory
        served[client] += (1 - memory) * min(rates[client], room[client])
        env.step(client)
    assert passed_over


@pytest.mark.parametrize("mean", ["served", "recent", "usual"])
@pytest.mark.parametrize("name", PUBLISHED)
def test_published_rules_follow_their_formulas(name, mean):
    env = gym.make("LMVT-v0", n_epochs=10, initial_buffer_s=1).unwrapped
    options = {"target_s": 3} | ({} if name == "max-weight" else {"mean": mean})
    policy = make_policy(name, env, **options, **({"urgency": 2} if name in PUBLISHED[1:4] else {}))
    env.reset(seed=1)
    for _ in range(200):
        c = env.clients()
        w = np.maximum(3 - c.lead_s, 1e-6)
        ratio, m = c.rate_bps / (getattr(c, f"{mean}_bps") + 1e-90), 2 * w.mean()
        scores = {
            "m-lwdf": w * ratio,
            "exp-rule": np.exp(2 * w / (1 + np.sqrt(w.mean()))) * ratio,
            "log-rule": np.log(1.1 + 2 * w) * ratio,
            "exp-pf": np.exp(np.maximum(2 * w - m, 0) / (1 + np.sqrt(m))) * ratio,
            "max-weight": w * c.rate_bps,
        }[name]
        client = policy.predict(None)[0]
        assert scores[client] == pytest.approx(scores[c.usable].max(initial=0))
        env.step(client)


@pytest.mark.parametrize("env_id", ["LMVT-Epoch-v0", "LMVT-Weights-v0", "LMVT-Tiny-v0"])
def test_a_policy_plays_an_id_or_refuses_it_as_it_said(env_id):
    env = gym.make(env_id, n_epochs=3, n_clients=2).unwrapped
    (observation, _), playing = env.reset(seed=0), set()
    for name in POLICIES:
        if reason := policy_refusal(name, env.scenario, env.cells.step_kind):
            with pytest.raises(InputError) as refused:
                make_policy(name, env)
            assert str(refused.value) == f"The {name} policy can't play here: {reason}."
        else:
            assert make_policy(name, env).predict(observation)[0] in env.action_space
            playing.add(name)
    assert playing == {
        "LMVT-Epoch-v0": {*BY_EPOCH, "milp", "utility"},
        "LMVT-Weights-v0": {*POLICIES} - {*BY_EPOCH, "milp", "utility", "optimal"} | {"random"},
        "LMVT-Tiny-v0": set(POLICIES),
    }[env_id]  # fmt: skip


@pytest.mark.parametrize("name", [*SCORING, "greedy", "dp", "fptas", "utility", "lead-weights"])
def test_no_slot_goes_to_an_adaptive_client_that_waits_while_another_could_use_it(name):
    env = gym.make("LMVT-ABR-v0", n_clients=3, n_epochs=8, max_buffer_s=9, latency_s=0.3).unwrapped
    policy, mattered = make_policy(name, env), 0
    env.reset(seed=0)
    for _ in range(160):
        client, usable = policy.predict(None)[0], env.clients().usable
        assert usable[client] == usable.any()
        mattered += 0 < usable.sum() < 3
        env.step(client)
    assert mattered > 20


@pytest.mark.parametrize("name", ["proportional-fair", "lead-weights"])
def test_setting_weights_comes_to_the_same_as_picking_slots(name, played):
    _, by_weights = played(name, "LMVT-Weights-v0", **TIGHT)
    assert np.array_equal(by_weights, played(name, "LMVT-v0", **TIGHT)[1])


def test_weights_from_leads_beat_equal_weights(played):
    costs = [played(name, "LMVT-Weights-v0", 30)[0] for name in ("lead-weights", SCORING[1])]
    assert costs[0].mean() < 0.5 * costs[1].mean()


def test_optimal_costs_what_was_solved_even_after_the_scenario_is_replaced():
    envs = gym.make_vec("LMVT-Tiny-v0", 2000, n_epochs=5)
    policy = make_policy("optimal", envs)
    envs.scenario = {"n_epochs": 60, "max_buffer_s": 2}
    observations, _ = envs.reset(seed=0)
    for _ in range(60):
        observations, *_ = envs.step(policy.predict(observations)[0])
    costs, expected = envs.cells.cost, solve_mdp(envs.scenario).expected_cost
    assert costs.mean() == pytest.approx(expected, abs=3 * costs.std() / np.sqrt(len(costs)))


def test_takes_observations_that_a_wrapper_put_in_a_dict():
    def wrapped():
        env = gym.make("LMVT-v0")
        space = gym.spaces.Dict(cell=env.observation_space)
        return gym.wrappers.TransformObservation(env, lambda seen: {"cell": seen}, space)

    for env, shape in [(wrapped(), ()), (gym.vector.SyncVectorEnv([wrapped] * 3), (3,))]:
        assert make_policy("max-rate", env).predict(env.reset(seed=0)[0])[0].shape == shape


def test_warns_of_a_wrapper_that_would_misread_its_actions():
    env = gym.wrappers.RescaleAction(gym.make("LMVT-Weights-v0"), np.float32(0), np.float32(1))
    with pytest.warns(LmvtWarning, match="changed the action space"):
        make_policy("lead-weights", env)


def test_warns_when_it_is_shown_another_environment(recwarn):
    own, other = gym.make("LMVT-v0"), gym.make("LMVT-v0")
    policy = make_policy("max-rate", own)
    for seed in range(40):
        policy.predict(own.reset(seed=seed)[0])
    assert not recwarn
    other.reset(seed=0)
    for _ in range(40):
        policy.predict(other.step(0)[0])
    assert "isn't being stepped" in str(recwarn.pop(LmvtWarning).message)


def test_blind_rules_share_the_slots_as_they_say():
    env = gym.make("LMVT-v0", n_clients=3, n_epochs=30)
    assert actions_of("round-robin", env, 0, 7).tolist() == [0, 1, 2, 0, 1, 2, 0]
    assert np.bincount(actions_of("random", env, 0, 600)) == pytest.approx([200] * 3, abs=40)
    assert not np.array_equal(actions_of("random", env, 0, 30), actions_of("random", env, 1, 30))
    videos = [Video([bits] * 9999, 25) for bits in (100, 200, 700)]
    env.reset(options={"episode": Episode(np.ones((3, 600)), videos)})
    policy, counts = make_policy("weighted-split", env), np.zeros(3)
    for t in range(1, 601):
        client = policy.predict(None)[0]
        env.step(client)
        counts[client] += 1
        assert counts == pytest.approx(np.array([0.1, 0.2, 0.7]) * t, abs=1)


def test_bad_input_is_refused():
    env = gym.make("LMVT-v0")
    with pytest.raises(gym.error.ResetNeeded):
        make_policy("dp", env).predict(None)
    observation, _ = env.reset()
    for call, cause in (
        (lambda: make_policy("gredy", env), "Did you mean 'greedy'"),
        (lambda: make_policy("fptas", env, epsilom=0.1), "Did you mean 'epsilon'"),
        (lambda: make_policy("round-robin", env, seed=1), "takes no options"),
        (lambda: make_policy("lead-weighted", env, lead_scale_s=0), "positive"),
        (lambda: make_policy("lead-weighted", env, lead_scale_s=1e-320), "at least"),
        (lambda: make_policy("m-lwdf", env, mean="serve"), "Did you mean 'served'"),
        (lambda: make_policy("m-lwdf", env, mean=None), "Unknown mean None"),
        (lambda: make_policy("exp-rule", env, urgency=1e299), "urgency.*above the limit"),
        (lambda: make_policy("log-rule", env, target_s="5"), "target_s must be a number"),
        (lambda: make_policy("utility", env, trust=2), "trust is 2"),
        (lambda: make_policy("utility", env, brink_weight=float("nan")), "finite"),
        (lambda: make_policy("optimal", env), "The optimal policy can't play here"),
        (lambda: make_policy(["dp"], env), "Unknown policy"),
        (lambda: make_policy("dp", gym.make("CartPole-v1")), "can't read a CartPoleEnv"),
        (lambda: make_policy("dp", env).predict(np.stack([observation] * 3)), "got 3"),
    ):
        with pytest.raises(InputError, match=cause):
            call()
