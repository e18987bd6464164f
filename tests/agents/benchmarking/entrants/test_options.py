import json

import pytest

from lmvt_agents.cli import main
from lmvt_baselines import make_policy
from lmvt_env import InputError

pytestmark = pytest.mark.filterwarnings("ignore:Everybody|Nobody|Under every policy")

SPEC = "utility:lead_scale_s=0.2:trust=0.5"


def test_options_after_a_name_reach_the_policy(quick, capsys):
    made = {"made": lambda env: make_policy("utility", env, lead_scale_s=0.2, trust=0.5)}
    summary = quick([SPEC, f"mine={SPEC}", "utility"], extra=made, rival=SPEC).summary()
    rows = summary["policies"]
    assert rows[SPEC] == rows["mine"] == rows["made"] != rows["utility"]
    assert f"'mine': '{SPEC}'" in summary["command"]
    words = ["benchmark", "--episodes=4", "--json", "--set=n_epochs=6", "--set=initial_buffer_s=.5"]
    assert main([*words, "--policies", f"random,{SPEC}", "--policy", f"mine={SPEC}"]) == 0
    printed = json.loads(capsys.readouterr().out)["policies"]
    assert printed[SPEC] == printed["mine"] == rows[SPEC]


def test_a_run_does_not_resume_with_other_options(quick, tmp_path):
    quick("mine=fptas:epsilon=0.01", episodes=1, out=tmp_path)
    with pytest.raises(InputError, match="'mine' has changed"):
        quick("mine=fptas:epsilon=0.02", episodes=1, out=tmp_path)


def test_a_module_or_a_row_may_still_be_named_like_a_policy(quick, user_folder):
    (user_folder / "greedy.py").write_text("def first(obs):\n    return 0\n")
    names = ["greedy:first", "dp:v2=greedy:first", "dp:v3=round-robin"]
    rows = quick(names, episodes=1).summary()["policies"]
    assert rows["greedy:first"] == rows["dp:v2"] != rows["dp:v3"]


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("utility:lead_scale=2", "option of the utility policy.*Did you mean 'lead_scale_s'"),
        ("utilty:trust=0.5", "Did you mean 'utility'"),
        ("utility:bogus", "option of the utility policy"),
        ("utility:trust", "trust one value"),
        ("utility:trust=1:trust=0", "trust one value"),
        ("utility:trust=high", "trust must be a number"),
        ("lead-weighted:lead_scale_s=-1", "lead_scale_s must"),
        ("fptas:epsilon=0", "epsilon must be positive"),
        ("utility:lead_scale_s=2,trust=0.5", "after a colon"),
        ("greedy:budget=2", "takes no options"),
        ("agent:trust=2", "takes no options"),
        ("random:seed=2", "seeds it by the episode"),
        ("a=utility:trust=0.5,a=utility:trust=0.6", "Two policies are called 'a'"),
    ],
)
def test_a_mistake_in_an_option_is_named(quick, spec, message):
    with pytest.raises(InputError, match=message):
        quick(spec)
