"""Whether a Stable-Baselines3 model is to play behind a `VecNormalize`.

A model doesn't record that it had one. It keeps its last observation, which loading it with an
environment clears, and the same unnormalised, which off-policy algorithms keep even without one.
"""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from lmvt_env.station import N_COLUMNS
from lmvt_env.support import InputError, LmvtWarning

_WITH_STATISTICS = (
    "Load it with them, as in PPO.load(path, env=VecNormalize.load(file, envs)), and give that "
    "model, or a factory that returns it."
)
_CANNOT_TELL = (
    "It was loaded with an environment, so we can't tell whether it was trained on normalised "
    "observations. If it wasn't, load it without env, or with force_reset=False. If it was, it "
    f"needs their statistics. {_WITH_STATISTICS}"
)


def normaliser_for(model: Mapping[str, Any], reads_raw: bool) -> Any:
    """The `VecNormalize` whose statistics the model needs, or None. `model` is its attributes.

    `reads_raw` is for a policy that would have refused to train on anything else.
    """
    normaliser: Any = model.get("_vec_normalize_env")
    normalised, steps = _saw_normalised(model), model.get("num_timesteps", 0)
    if normalised is None and reads_raw:
        normalised = False
    if getattr(normaliser, "norm_obs", False):
        return _checked(normaliser, normalised, steps)
    if normalised and model.get("_last_original_obs") is None:
        raise InputError(
            "It was trained on observations that a wrapper had normalised or changed. "
            "Give an object whose predict does the same, and then calls the model's."
        )
    if normalised:
        raise _no_statistics()
    if normalised is None and normaliser is None:
        raise InputError(_CANNOT_TELL)
    if normalised is None and (hasattr(normaliser, "obs_rms") or normaliser.ret_rms.count < 1):
        _warn(f"A model plays on raw observations, as norm_obs=False says. {_CANNOT_TELL}")
    return None


def _saw_normalised(model: Mapping[str, Any]) -> bool | None:
    """None if there is no telling."""
    seen = model.get("_last_obs")
    if not isinstance(seen, np.ndarray):
        return False if model.get("_last_original_obs") is None else None
    if seen.ndim == 3:  # a critic's own columns may follow, and lie anywhere
        seen = seen[..., :N_COLUMNS]
    return not (seen.min() >= 0 and seen.max() <= 1)


def _checked(normaliser: Any, normalised: bool | None, steps: int) -> Any:
    count = int(normaliser.obs_rms.count)
    if steps and normalised is False:
        if count:
            _warn("A model that was trained on raw observations plays without its VecNormalize.")
        return None
    if steps and not count:
        raise _no_statistics() if normalised else InputError(_CANNOT_TELL)
    if not np.isfinite([normaliser.obs_rms.mean, normaliser.obs_rms.var]).all():
        raise InputError("The statistics of its VecNormalize aren't finite.")
    if count < max(steps, 1):
        _warn(
            f"A model of {steps:,} steps plays behind a VecNormalize with the statistics of only "
            f"{count:,} observations, so perhaps not those of its training. {_WITH_STATISTICS}"
        )
    return normaliser


def _no_statistics() -> InputError:
    return InputError(
        "It was trained on normalised observations, and the statistics aren't with it. "
        + _WITH_STATISTICS
    )


def _warn(message: str) -> None:
    warnings.warn(message, LmvtWarning, stacklevel=2)
