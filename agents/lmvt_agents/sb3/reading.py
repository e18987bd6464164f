"""Tell an environment's own observations from those that a wrapper has changed.

The policy reads each column for what it means, so it would misread those in silence.
"""

from typing import Any

import numpy as np
from gymnasium import spaces

from lmvt_env.station import N_COLUMNS, Column
from lmvt_env.support import Floats32, InputError
from lmvt_env.wrappers import FUTURE_COLUMNS

ADVICE = (
    "SharedClientPolicy scales the environment's own observation itself, so use no wrapper that "
    "stacks, normalises or rescales it. VecNormalize(norm_obs=False) is fine. If you changed it on "
    "purpose, and each column keeps its meaning, give policy_kwargs={'check_observations': False}."
)


def actor_space(space: Any, actions: spaces.Space[Any], critic_columns: int) -> spaces.Box:
    """The part of `space` that the actor reads. Its `columns` are None if a wrapper lost them."""
    shape: tuple[int, ...] = space.shape or ()
    names = tuple(getattr(space, "columns", ()))
    n_private = max(critic_columns, len(set(names) & set(FUTURE_COLUMNS)))
    if len(shape) != 2 or shape[1] - n_private <= N_COLUMNS or shape[0] != _n_clients(actions):
        raise InputError(
            f"SharedClientPolicy needs an LMVT observation, a row a client, not shape {shape}. "
            "Use no wrapper that stacks or flattens it."
        )
    width = shape[1] - n_private
    own = spaces.Box(0.0, 1.0, (shape[0], width), np.float32)
    vars(own)["columns"] = names[:width] if len(names) >= width else None
    return own


def _n_clients(actions: Any) -> int | None:
    if isinstance(actions, spaces.MultiDiscrete):
        return int(actions.nvec[0])
    if isinstance(actions, spaces.Box):
        return actions.shape[0]
    return getattr(actions, "n", None)


def out_of_range(observations: Floats32) -> str | None:
    if observations.min() >= 0 and observations.max() <= 1:
        return None
    return "The observation doesn't lie between 0 and 1, as if it were normalised."


def unlike_a_cell(observations: Floats32, n_slots: int) -> str | None:
    """What shows that no cell gave this batch of observations, if anything does."""
    passed = observations[:, 0, Column.POSITION] * n_slots
    forecast = observations[..., N_COLUMNS : N_COLUMNS + n_slots]
    past_the_end = np.arange(n_slots) >= n_slots - passed.round()[:, None, None]
    sound = (
        np.array_equal(observations[..., Column.RATE_VS_VIDEO], forecast[..., 0])
        and np.abs(passed - passed.round()).max() < 0.1
        and not (forecast * past_the_end).any()
        and observations[..., Column.RANK].all()  # zero in the frames that pad a stack
    )
    if sound:
        return None
    return (
        "The observation's columns aren't those of an LMVT cell, as if frames were stacked. "
        "(A wrapper that only appends some for the critic must copy observation_space.columns.)"
    )
