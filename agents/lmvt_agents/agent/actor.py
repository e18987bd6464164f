"""The part of a learner that chooses: an agent in torch, and the way back."""

from lmvt_agents.agent.agent import Agent
from lmvt_agents.agent.modules import Scorer, TorchNetwork

__all__ = ["Actor", "Scorer", "agent_of"]


def agent_of(module: TorchNetwork) -> Agent:
    network = module.to_network()
    return Agent(network, module.by_epoch, sets_weights=module.sets_weights, lengths=module.lengths)


class Actor(TorchNetwork):
    """The name under which models store their `TorchNetwork`."""

    to_agent = agent_of
