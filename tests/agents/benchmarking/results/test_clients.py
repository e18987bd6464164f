from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lmvt_agents import benchmark, load_benchmark
from lmvt_agents.report.gallery import BY_CHANNEL, CDF
from lmvt_env import Episode, InputError, LmvtWarning, Scenario, Video

pytestmark = pytest.mark.filterwarnings("ignore::lmvt_env.support.LmvtWarning")


def shares(policy="round-robin", **keywords):
    played = benchmark(policy, **keywords).episodes(policy)
    assert played["stall_s"].any()
    return played["stall_s"], played["stall_share"]


@pytest.mark.parametrize(
    ("keywords", "seconds"),
    [
        ({}, 20),
        ({"warmup_s": 5}, 15),
        ({"max_episode_steps": 300, "warmup_s": 5}, 10),
        ({"env": "LMVT-Epoch-v0", "max_episode_steps": 12}, 12),
        ({"env": "LMVT-Weights-v0", "max_episode_steps": 12}, 12),
        ({"env": "LMVT-LTE-v0", "n_clients": 4, "max_episode_steps": 300}, 5),
    ],
)
def test_the_stall_share_is_of_the_time_that_counts(keywords, seconds):
    stall_s, share = shares(episodes=3, n_epochs=20, load=3, **keywords)
    assert share == pytest.approx(stall_s / (4 * seconds))


def test_an_empty_place_takes_no_part():
    scenario = Scenario(n_epochs=20, load=2, session_s=6, idle_s=6, warmup_s=3)
    result = benchmark("round-robin", episodes=3, scenario=scenario)
    played = result.episodes("round-robin")
    for k, seed in enumerate(result.summary()["seeds"]):
        present = np.zeros((4, 400), bool)
        for viewer in scenario.episode(seed).flaws.viewers:
            present[viewer.place, viewer.first : viewer.stop] = True
        assert not present.all()
        seconds = present[:, 60:].sum() * 0.05
        assert played["stall_share"][k] == pytest.approx(played["stall_s"][k] / seconds)


@pytest.mark.parametrize("warmup_s", [0, 3])
def test_a_viewer_takes_part_until_its_video_ends(warmup_s):
    """It plays 2 s, stalls until the channel opens at 5 s, and plays the other 2 s."""
    bits = np.r_[np.zeros(100, int), np.full(300, 10**6)][None]
    case = Episode(bits, [Video([1000] * 100, fps=25)])
    stall_s, share = shares(episodes=[case], n_clients=1, n_epochs=20, warmup_s=warmup_s)
    assert stall_s == pytest.approx([5 - max(warmup_s, 2)])
    assert share == pytest.approx(stall_s / (7 - warmup_s))


def test_start_up_is_time_taken_part_but_no_stall():
    stall_s, share = shares(env="LMVT-ABR-v0", episodes=2, n_epochs=40, n_clients=12, abr=3)
    assert share == pytest.approx(stall_s / (12 * 40))


def test_each_client_has_a_row_with_its_own_rates(tmp_path):
    bits = np.array([[50_000] * 100 + [150_000] * 100, [10_000] * 200])
    case = Episode(bits, [Video([size] * 1000, fps=25) for size in (8000, 40_000)])
    keywords = {"episodes": [case, case], "n_clients": 2, "n_epochs": 10, "warmup_s": 5}
    result = benchmark({"=a": "round-robin", "b": "max-rate"}, out=tmp_path, **keywords)
    table = result.to_dataframe(by="client")
    assert table[["policy", "episode", "client"]].values.tolist() == [
        [policy, episode, client]
        for policy in ("=a", "b")
        for episode in (0, 1)
        for client in (0, 1)
    ]
    assert table.rate_bps.tolist() == [3e6, 2e5] * 4
    assert table.video_bps.tolist() == [2e5, 1e6] * 4
    assert table.stall_share.tolist()[4:] == [0, 1] * 2
    sums = table.groupby(["policy", "episode"], sort=False).cost.sum()
    assert sums.tolist() == pytest.approx(result.to_dataframe().cost.tolist())
    stored = pd.read_csv(tmp_path / "clients.csv")
    assert set(stored.pop("format_version")) == {1}
    pd.testing.assert_frame_equal(stored, table.replace("=a", "'=a"))
    pd.testing.assert_frame_equal(load_benchmark(tmp_path).to_dataframe(by="client"), table)
    with pytest.raises(InputError, match="'viewer'"):
        result.to_dataframe(by="viewer")


def test_the_figures_show_who_stalls():
    bits = np.array([[10_000] * 200, [100_000] * 200])
    case = Episode(bits, [Video([8000] * 1000, fps=25)] * 2)
    figures = benchmark("max-rate", episodes=[case], n_clients=2, n_epochs=10).figures()
    [cdf], [by_channel] = (figures[title].axes[0].lines for title in (CDF, BY_CHANNEL))
    assert cdf.get_xydata() == pytest.approx(np.array([[0, 0.5], [8, 1]]))
    assert by_channel.get_xydata() == pytest.approx(np.array([[0.2, 80], [2, 0]]))


def test_older_results_say_what_they_lack():
    result = load_benchmark(Path(__file__).parents[1] / "running" / "saved_v1")
    assert "lack each client's rates." in str(result)
    with pytest.warns(LmvtWarning, match="lack each client's rates"):
        table = result.to_dataframe(by="client")
    scenario = result.summary()["scenario"]
    assert table.rate_bps.isna().all()
    assert table.stall_share.tolist() == pytest.approx(list(table.stall_s / scenario["n_epochs"]))
    assert BY_CHANNEL not in result.figures()


def test_the_latex_tables_columns_can_be_chosen():
    result = benchmark("round-robin,max-rate", episodes=2, n_epochs=10, load=2)
    header, first, _ = (x for x in result.to_latex(["stall_share", "cost"]).split("\n") if "&" in x)
    assert header.removesuffix("\\\\").replace(" ", "") == r"policy&stalled(\%)&cost"
    share = result.summary()["policies"]["round-robin"]["stall_share"]["mean"]
    assert first.split("&")[1].strip().startswith(f"{100 * share:.1f}")
    with pytest.raises(InputError, match="'qoe'"):
        result.to_latex("cost,qoe")
