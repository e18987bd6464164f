"""The part of a learner that chooses: an agent in torch, and the way back."""

from lmvt_agents.agent.modules import Scorer, TorchNetwork

__all__ = ["Actor", "Scorer"]


class Actor(TorchNetwork):
    """The name under which models store their `TorchNetwork`."""
