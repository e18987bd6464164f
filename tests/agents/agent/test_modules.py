import gymnasium as gym
import numpy as np
import pytest
import torch

from lmvt_agents import Agent, load_agent
from lmvt_agents.agent import Design
from lmvt_agents.agent.actor import Actor
from lmvt_agents.agent.design import Network
from lmvt_env import InputError


def observations_of(env_id="LMVT-v0", steps=50, **fields):
    """From every slot of an epoch, with stalls and full buffers."""
    tight = {} if "ABR" in env_id else {"initial_buffer_s": 0.4, "max_buffer_s": 1.5}
    envs = gym.make_vec(env_id, 4, n_epochs=60, **tight | fields)
    envs.action_space.seed(0)
    seen = [
        envs.reset(seed=0)[0],
        *(envs.step(envs.action_space.sample())[0] for _ in range(steps)),
    ]
    return np.concatenate(seen), envs.unwrapped.columns


def random_agent(design, by_epoch=False):
    weights = 0.3 * np.random.default_rng(0).standard_normal(design.size)
    return Agent(Network(design, weights), by_epoch)


@pytest.mark.parametrize(
    ("shape", "env_id", "fields"),
    [
        ({}, "LMVT-v0", {}),
        ({"hidden": 5, "depth": 1}, "LMVT-Epoch-v0", {"slots_per_epoch": 7}),
        ({"hidden": 40, "depth": 4}, "LMVT-v0", {"worst_client_weight": 1}),
        ({"network": "planner"}, "LMVT-v0", {}),
        ({"network": "planner"}, "LMVT-Tiny-v0", {}),
        ({"network": "planner"}, "LMVT-Epoch-v0", {"slots_per_epoch": 7}),
        ({"network": "planner", "hidden": 20, "depth": 3}, "LMVT-Large-v0", {"forecast": "causal"}),
        ({"network": "planner", "depth": 1}, "LMVT-v0", {"client_weights": [1, 2, 3, 4]}),
        ({"extended": True}, "LMVT-ABR-v0", {}),
        ({"network": "planner", "extended": True}, "LMVT-v0", {"epoch_s": 0.1}),
    ],
)
def test_torch_and_compiled_code_choose_alike(shape, env_id, fields):
    observations, columns = observations_of(env_id, **fields)
    agent = random_agent(Design.for_columns(columns, **shape), "Epoch" in env_id)
    agent = agent.for_env(gym.make(env_id, **fields))
    module, given = agent.to_torch(), torch.tensor(observations)
    chosen = agent.predict(observations)[0]
    assert len(np.unique(chosen)) > 1
    scores, inputs = module(given), module.inputs(given)
    usable = inputs[..., Design().features.index("usable")].any(-1).reshape(chosen.shape).numpy()
    assert (scores.argmax(-1).numpy() == chosen)[usable].all()
    torch.testing.assert_close(
        module.scores(given, inputs).view_as(scores), scores, atol=5e-3, rtol=0
    )
    torch.testing.assert_close(module(given[9]), scores[9], atol=5e-3, rtol=0)
    assert Actor.of(agent).to_agent().fingerprint == agent.fingerprint

    scores.log_softmax(-1)[..., 0].sum().backward()
    assert all(weights.grad.isfinite().all() for weights in module.parameters())


@pytest.mark.filterwarnings("ignore:.*deprecated", "ignore::FutureWarning")
def test_one_trace_serves_other_observations_and_sizes():
    agent = load_agent("default")
    traced = torch.jit.trace(agent.to_torch(), torch.tensor(observations_of(steps=0)[0]))
    for fields in ({}, {"n_clients": 7, "slots_per_epoch": 9}):
        observations, _ = observations_of(max_buffer_s=10, **fields)
        chosen = traced(torch.tensor(observations)).argmax(-1).numpy()
        assert np.mean(chosen == agent.predict(observations)[0]) > 0.99


@pytest.mark.filterwarnings("ignore")  # the exporter's remarks on its own parts
def test_onnxruntime_scores_as_torch_does(tmp_path):
    import onnxruntime

    module, path = load_agent("default").to_torch(), tmp_path / "agent.onnx"
    observations, _ = observations_of()
    example, free = (torch.tensor(observations[:2]),), {"observations": {0: "batch"}}
    torch.onnx.export(module, example, path, dynamic_shapes=free, verbose=False)
    (scores,) = onnxruntime.InferenceSession(path).run(None, {"observations": observations})
    np.testing.assert_allclose(scores, module(torch.tensor(observations)).detach(), atol=0.02)


@pytest.mark.parametrize(
    ("env_id", "fields", "epoch_s", "hold_s"),
    [
        ("LMVT-v0", {}, 1, 0.05),
        ("LMVT-v0", {"epoch_s": 0.1}, 0.1, 0.005),
        ("LMVT-Tiny-v0", {}, 0.2, 0.2),
        ("LMVT-LTE-v0", {"slots_per_epoch": 4}, 1, 0.25),
        ("LMVT-Weights-v0", {}, 1, 1),
    ],
)
def test_an_extended_agent_is_told_the_lengths(env_id, fields, epoch_s, hold_s):
    env, weights = gym.make(env_id, **fields), "LTE" in env_id or "Weights" in env_id
    design = Design.for_columns(env.unwrapped.columns, extended=True)
    agent = Agent(random_agent(design).network, sets_weights=weights)
    given = torch.tensor(env.reset(seed=0)[0][None])
    first = design.features.index("hold_length")
    for module in (agent.to_torch(env), agent.for_env(env).to_torch()):
        found = module.inputs(given)[0, 0, 0, first : first + 2]
        np.testing.assert_allclose(found, np.log([hold_s / 0.05, epoch_s]) / [2, 3], atol=1e-6)
        traced = module._traceable_inputs(given)
        torch.testing.assert_close(traced, module.inputs(given), atol=1e-4, rtol=0)


def test_a_module_for_an_environment_reads_only_the_columns_that_it_knows():
    agent, env = load_agent("default"), gym.make("LMVT-v0", worst_client_weight=1)
    given = torch.tensor(observations_of(worst_client_weight=1)[0])
    assert agent.to_torch(env)(given).equal(agent.to_torch()(given[..., :-1]))
    with pytest.raises(InputError, match=r"behind_worst.*worst_client_weight"):
        random_agent(Design(extras=("behind_worst",))).to_torch(gym.make("LMVT-v0"))


@pytest.mark.parametrize("network", ["plain", "planner"])
def test_sharpening_multiplies_the_scores(network):
    agent, given = random_agent(Design(network)), torch.tensor(observations_of(steps=0)[0])
    scores, sharper = (Agent(n).to_torch()(given) for n in (agent.network, agent.network.scaled(4)))
    usable = scores > -1e3
    torch.testing.assert_close(sharper[usable], 4 * scores[usable])


@pytest.mark.parametrize("network", ["plain", "planner"])
def test_more_units_and_layers_change_no_score_and_can_learn(network):
    agent, given = random_agent(Design(network)), torch.tensor(observations_of()[0])
    module = Agent(agent.network.enlarged(24, 3, np.random.default_rng(0))).to_torch()
    scores = module(given)
    torch.testing.assert_close(scores, agent.to_torch()(given), atol=2e-3, rtol=0)
    assert Network(module.design, module.gradient(scores.sum())).arrays["score"][16:].any()


def test_a_network_grows_without_losing_what_it_knew():
    agent, (observations, columns) = random_agent(Design()), observations_of(worst_client_weight=1)
    grown = agent.network.grown(Design.for_columns(columns, network="planner"))
    assert grown.arrays["review_direct"].any()
    grown.arrays["review_direct"][:] = 0
    given = torch.tensor(observations)
    before, after = agent.to_torch()(given[..., :-1]), Agent(grown).to_torch()(given)
    torch.testing.assert_close(after, before, atol=2e-3, rtol=0)
