import json
import random
import warnings

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from lmvt_agents import benchmark, load_agent, load_benchmark
from lmvt_agents.benchmarking.entrants.lineup import DEFAULT_POLICIES
from lmvt_agents.benchmarking.results.row import METRICS
from lmvt_baselines import make_policy, solve_mdp
from lmvt_env import ChannelTrace, InputError, LmvtWarning, Scenario, Video, episode_seeds
from lmvt_env.envs import make_scenario

pytestmark = pytest.mark.filterwarnings("ignore:Everybody|Nobody|Under every policy")


def play_alone(name, seed, env_id="LMVT-v0", episode=None, **fields):
    env = gym.make(env_id, **fields)
    options = {"seed": seed} if name == "random" else {}
    policy = (
        load_agent(name).for_env(env) if "default" in name else make_policy(name, env, **options)
    )
    observation, _ = env.reset(seed=seed, options=episode and {"episode": episode})
    cost, done = 0.0, False
    while not done:
        observation, reward, terminated, truncated, info = env.step(policy.predict(observation)[0])
        cost, done = cost - reward, terminated or truncated
    return cost, info


@pytest.mark.parametrize("name", [*DEFAULT_POLICIES, "random"])
def test_each_episode_is_what_a_plain_loop_plays(name):
    fields = {"n_epochs": 6, "initial_buffer_s": 0.5, "stall_start_cost": 2.5}
    episodes = benchmark([name], episodes=3, seed=7, **fields).episodes(name)
    assert episodes["cost"].any()
    for k, seed in enumerate(episode_seeds("benchmark", 7, 3)):
        cost, info = play_alone(name.replace("agent", "default"), seed, **fields)
        assert episodes["cost"][k] == pytest.approx(cost)
        assert episodes["stall_s"][k] == pytest.approx(info["stall_s"].sum())
        assert episodes["stall_count"][k] == info["stall_count"].sum()
        assert episodes["worst_client_stall_s"][k] == info["stall_s"].max()


def test_videos_that_end_at_different_times_are_not_restarted():
    class Clips:
        def draw(self, rng, n_clients, seconds):
            return [(np.full(rng.integers(25, 75), 4e5), 25.0, 1e7) for _ in range(n_clients)]

    fields = {"videos": Clips(), "n_epochs": 30, "initial_buffer_s": 0.2}
    costs = benchmark("greedy", episodes=4, **fields).episodes("greedy")["cost"]
    alone = [play_alone("greedy", s, **fields)[0] for s in episode_seeds("benchmark", 0, 4)]
    assert costs.all()
    assert costs == pytest.approx(alone)


def test_the_summary_holds_intervals_and_paired_differences(quick):
    result = quick("round-robin,greedy,lead-weighted", episodes=12)
    summary = json.loads(json.dumps(result.summary(), allow_nan=False))
    assert all(tuple(row) == METRICS for row in summary["policies"].values())
    assert summary["seeds"] == episode_seeds("benchmark", 0, 12)
    assert (summary["rival"], summary["load"]) == ("lead-weighted", 1.2)
    ours, theirs = (result.episodes(name)["cost"] for name in ("round-robin", "lead-weighted"))
    expected = stats.ttest_rel(ours, theirs).confidence_interval()
    paired = summary["paired_differences"]["round-robin"]["cost"]
    assert (paired["low"], paired["high"]) == pytest.approx(tuple(expected))
    assert summary["cost_ratios"]["round-robin"]["mean"] == pytest.approx(ours.sum() / theirs.sum())
    assert all(seconds > 0 for seconds in summary["decision_time_s"].values())


def test_a_sweep_is_the_runs_of_its_points(quick):
    summary = quick("greedy", sweep={"load": [1.0, 1.2], "seed": [3, 0]}).summary()
    points = summary["sweep"]["points"]
    assert [tuple(p["values"].values()) for p in points] == [(1, 3), (1, 0), (1.2, 3), (1.2, 0)]
    assert points[0]["policies"] == quick("greedy", load=1.0, seed=3).summary()["policies"]
    assert summary["policies"] == points[3]["policies"] != points[2]["policies"]


def test_an_unproved_run_is_never_called_exact(quick):
    starved = {"dp": "dp", "starved": lambda env: make_policy("dp", env, budget=1)}
    with pytest.warns(LmvtWarning, match="starved ran out of its budget"):
        proved = quick(starved).summary()["proved"]
    assert proved["dp"] == {"plans": 24, "proved": 24, "share": 1, "over_budget": 0, "exact": True}
    assert not proved["starved"]["exact"]
    assert proved["starved"]["over_budget"] == 24 - proved["starved"]["proved"] > 0


def test_the_bounds_bracket_the_policies(quick):
    result = quick("lead-weighted,greedy", bound=True, episodes=2, load=1.6)
    stall_s = {name: result.episodes(name)["stall_s"] for name in result.summary()["policies"]}
    assert list(result.summary()["policies"]["lower-bound"]) == ["stall_s"]
    assert stall_s["lower-bound"].any()
    assert all((stall_s["lower-bound"] <= values + 1e-9).all() for values in stall_s.values())
    assert stall_s["clairvoyant"].sum() <= stall_s["lead-weighted"].sum()
    assert "whole episode known" in str(result)


@pytest.mark.parametrize(("load", "message"), [(0.01, "Nobody stalls"), (40, "Everybody always")])
def test_a_run_that_compares_nothing_says_so(quick, load, message):
    with pytest.warns(LmvtWarning, match=message):
        result = quick("greedy,round-robin", load=load, initial_buffer_s=2)
    assert message in result.summary()["warnings"][0]


def test_an_ordinary_run_warns_of_nothing():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert benchmark("round-robin,lead-weighted", episodes=5).warnings() == []


def test_a_load_that_is_not_set_is_measured(quick):
    steady = {"channels": [ChannelTrace([8e6] * 9, 1.0)]}
    result = quick("greedy", videos=[Video([120_000] * 50, 25)], **steady)
    assert result.summary()["load"] == pytest.approx(4 * 3 / 8)
    assert "load about 1.5 (not set)" in str(result)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"policies": "gredy"}, "Did you mean 'greedy'"),
        ({"policies": ""}, "No policy"),
        ({"policies": "dp,dp"}, "Two policies are called 'dp'"),
        ({"policies": [3]}, "must have a predict method"),
        ({"episodes": 0}, "episodes must be at least 1"),
        ({"seed": -1}, "seed must not be negative"),
        ({"jobs": 0}, "jobs must be at least 1"),
        ({"jobs": 2, "cluster": "tcp://127.0.0.1:1"}, "not both"),
        ({"rival": "milp"}, "Unknown rival"),
        ({"sweep": {"forcast": [1]}}, "Did you mean 'forecast'"),
        ({"sweep": {"load": []}}, "list of values"),
        ({"sweep": {"load": [1, 1.0]}}, "twice"),
        ({"sweep": {"n_clients": [2, 2.5]}}, "whole number"),
        ({"sweep": {"seed": [10**400]}}, "above the limit"),
        ({"sweep": {"seed": range(10**12)}}, "above the limit"),
        ({"sweep": {"seed": range(100)}, "episodes": 10**6}, "whole sweep"),
        ({"sweep": {"latency_s": [0.1]}, "initial_buffer_s": 0}, "LMVT-ABR-v0"),
        ({"episodes": 10**400}, "above the limit"),
        ({"episodes": []}, "at least 1"),
        ({"episodes": [Scenario(n_clients=3).episode(0)]}, r"episodes\[0\].*3 clients"),
        ({"episodes": [Scenario().episode(0)], "sweep": {"load": [1]}}, "would do nothing"),
        ({"max_episode_steps": 0}, "max_episode_steps must be at least 1"),
        ({"bound": True, "session_s": 5}, "'clairvoyant' can't take part.*session_s"),
        ({"bound": True, "max_episode_steps": 9}, "whole episodes"),
        ({"policies": "optimal"}, "'optimal' can't take part"),
        ({"policies": {"method": []}}, "no runs"),
        ({"policies": "model.zip"}, "--sb3-zip"),
        ({"validation": True, "episodes": [Scenario().episode(0)]}, "those you give"),
        ({"lod": 1.0}, "Did you mean 'load'"),
    ],
)
def test_bad_input_is_named_before_anything_is_written(quick, tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        quick(**{"policies": "greedy", "out": tmp_path / "out"} | arguments)
    assert not (tmp_path / "out").exists()


SHORT = {"n_epochs": 6, "initial_buffer_s": 0.5}
SEEDS = episode_seeds("benchmark", 0, 4)


@pytest.mark.parametrize(
    "fields",
    [
        {"client_weights": [3, 1, 1, 0.5], "worst_client_weight": 2.0},
        {"block_error_rate": 0.2, "forecast_error_db": 3, "session_s": 3, "idle_s": 1},
        {"max_episode_steps": 70},
    ],
)
@pytest.mark.parametrize("name", ["greedy", "default-v1"])
def test_the_cost_is_minus_the_return_under_every_setting(quick, name, fields):
    own = {"own": lambda env: make_policy("greedy", env) if name == "greedy" else load_agent(name)}
    result = quick([name], extra=own, **fields)
    alone = [play_alone(name, seed, **SHORT, **fields)[0] for seed in SEEDS]
    assert sum(alone) > 0
    assert result.episodes(name)["cost"] == pytest.approx(alone)
    assert result.episodes("own")["cost"] == pytest.approx(alone)


def test_adaptive_clients_add_their_columns(tmp_path):
    fields = {"n_epochs": 12, "n_clients": 3}
    result = benchmark("proportional-fair", env="LMVT-ABR-v0", episodes=2, out=tmp_path, **fields)
    cost, info = play_alone("proportional-fair", SEEDS[1], "LMVT-ABR-v0", **fields)
    found = load_benchmark(tmp_path).episodes("proportional-fair")
    assert found["cost"][1] == pytest.approx(cost)
    for metric in ("bitrate_bps", "switches", "startup_s", "qoe"):
        assert found[metric][1] == pytest.approx(info[metric].mean())
    assert all(title in str(result) for title in ("bit rate", "switches", "start-up", "QoE"))
    assert result.warnings() == []


def test_no_timeline_shows_another_episode_than_was_played():
    def pictured(abr):
        result = benchmark("max-rate", env="LMVT-ABR-v0", abr=abr, episodes=2, n_epochs=12)
        return len(result.rows[0]["max-rate"].timelines)

    assert (pictured(lambda request: 1), pictured(lambda request: random.randrange(6))) == (2, 0)


def test_the_weighted_floor_stands_under_the_cost(quick):
    result = quick("greedy", bound=True, episodes=2, load=2, client_weights=[3, 3, 3, 2])
    floor, played = result.episodes("lower-bound"), result.episodes("clairvoyant")
    assert list(floor) == ["cost"]
    assert played["stall_s"].sum() < floor["cost"].sum()
    assert (floor["cost"] <= played["cost"]).all()


def test_the_gap_to_the_optimum_is_paired():
    result = benchmark("optimal,round-robin", env="LMVT-Tiny-v0", episodes=20)
    summary, optimum = result.summary(), result.summary()["optimum"]
    assert list(summary["policies"]) == ["optimal", "round-robin"]
    assert optimum["expected_cost"] == solve_mdp(make_scenario("LMVT-Tiny-v0")).expected_cost
    assert optimum["gaps"]["optimal"] == {"mean": 0, "low": 0, "high": 0}
    ratio = summary["cost_ratios"]["round-robin"]
    assert optimum["gaps"]["round-robin"] == pytest.approx({k: v - 1 for k, v in ratio.items()})
    assert "gap (%)" in str(result)
    cut = benchmark("round-robin", env="LMVT-Tiny-v0", episodes=2, max_episode_steps=50)
    assert cut.summary()["optimum"] is None


@pytest.mark.parametrize("flaws", [{}, {"block_error_rate": 0.3}])
def test_the_users_own_episodes_are_played_as_they_are(quick, flaws):
    episodes = [Scenario(load=2.5, **SHORT).episode(seed) for seed in (5, 6)]
    result = quick("greedy", episodes=episodes, **flaws)
    pairs = zip(SEEDS, episodes, strict=False)
    alone = [play_alone("greedy", seed, episode=one, **SHORT, **flaws)[0] for seed, one in pairs]
    assert result.episodes("greedy")["cost"] == pytest.approx(alone)
    assert result.summary()["load"] > 2
    with pytest.warns(LmvtWarning, match="load does nothing"):
        quick("greedy", episodes=episodes, load=1.0)


def test_an_id_of_the_users_brings_its_settings_and_its_time_limit(quick):
    stock, fields = gym.spec("LMVT-v0"), {"n_clients": 3, "load": 2.0}
    gym.register("Mine-v0", stock.entry_point, max_episode_steps=70, kwargs=stock.kwargs | fields)
    policies = {"greedy": "greedy", "own": lambda env: make_policy("greedy", env)}
    try:
        found = quick(policies, env="Mine-v0", load=3.0).summary()["policies"]
    finally:
        del gym.registry["Mine-v0"]
    expected = quick("greedy", n_clients=3, load=3.0, max_episode_steps=70).summary()["policies"]
    assert found["greedy"] == found["own"] == expected["greedy"]


def test_a_model_that_draws_from_numpys_own_generator_gives_every_policy_the_same_episodes(quick):
    class Careless:
        def draw(self, rng, n_clients, n_slots, slot_s):
            bits = np.random.uniform(0, 4e5, (n_clients, n_slots))  # noqa: NPY002
            return bits, np.full(n_clients, 2e5 / slot_s)

    found = quick({"a": "round-robin", "b": "round-robin"}, channels=Careless()).summary()
    assert found["policies"]["a"] == found["policies"]["b"]
    assert found["policies"]["a"]["cost"]["mean"] > 0


@pytest.mark.parametrize(
    ("field", "fields"),
    [
        ("block_error_rate", {}),
        ("forecast_error_db", {}),
        ("report_delay_s", {"forecast": "causal"}),
        ("session_s", {"idle_s": 0.5}),
        ("idle_s", {"session_s": 2}),
        ("worst_client_weight", {}),
    ],
)
def test_each_new_setting_can_be_swept(quick, field, fields):
    swept = quick("utility", episodes=2, load=2, sweep={field: [0.2, 0.9]}, **fields)
    alone = quick("utility", episodes=2, load=2, **fields, **{field: 0.9})
    low, high = (swept.episodes("utility", point)["cost"].tolist() for point in (0, 1))
    assert low != high == alone.episodes("utility")["cost"].tolist()


def test_the_home_folder_is_expanded(quick, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    load_agent().save(tmp_path / "mine")
    quick(["~/mine"], episodes=1, out="~/run").write_report("~/again")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["again", "mine", "run"]
    assert list(load_benchmark("~/run").summary()["policies"]) == ["~/mine"]


def test_any_benchmark_can_play_validation_episodes(quick):
    result = quick("greedy", validation=True, seed=3)
    seeds = episode_seeds("validation", 3, 4)
    alone = [play_alone("greedy", seed, **SHORT)[0] for seed in seeds]
    assert result.episodes("greedy")["cost"] == pytest.approx(alone)
    assert "4 validation episodes" in str(result)
    assert "validation=True" in result.summary()["command"]


def test_the_table_names_the_recordings_and_the_settings_that_were_played(quick, tmp_path):
    rows = [f"{second},{3 + second % 5}" for second in range(60)]
    (tmp_path / "tram_ride.csv").write_text("\n".join(["time_s,dl_mbps", *rows]))
    film = Video([90_000] * 50, 25, name="short film")
    text = str(quick("greedy", channels=tmp_path / "tram_ride.csv", videos=film, idle_s=0))
    assert all(words in text for words in ("tram_ride", "short film", "initial_buffer_s 0.5"))
    text = str(quick("greedy", block_error_rate=0.1, **{"channels.fading_s": 2}))
    assert "channels.fading_s 2; block_error_rate 0.1." in text
    assert "Played with" not in str(benchmark("greedy", n_epochs=2, episodes=1))
