"""Load a user's scheduler from `module:factory` or from a Stable-Baselines3 `.zip`."""

import functools
import hashlib
import importlib
import io
import sys
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from lmvt_agents.agent.unwrapping import named_for
from lmvt_agents.benchmarking.entrants.adapters import without_trainer
from lmvt_agents.support.blame import blamed_on
from lmvt_env.support import InputError, MissingFileError, user_path


def import_object(spec: str) -> Any:
    """What `package.module:name` or `path/to/file.py:name` names. The current folder counts."""
    module_name, _, attribute = spec.rpartition(":")
    if not module_name or not attribute:
        raise InputError(f"Write your own policy as module:factory, not {spec!r}.")
    file = user_path(module_name).resolve() if module_name.endswith(".py") else None
    if file is not None and not file.is_file():
        raise MissingFileError(f"The policy file {module_name} doesn't exist.")
    folder = str(Path.cwd() if file is None else file.parent)
    if folder not in sys.path:
        sys.path.insert(0, folder)
    importlib.invalidate_caches()
    with blamed_on(f"The policy {spec!r} couldn't be imported"):
        module = importlib.import_module(module_name if file is None else file.stem)
        if file is not None and Path(module.__file__ or "").resolve() != file:
            raise InputError(f"Another module is already called {file.stem}: rename the file.")
        return functools.reduce(getattr, attribute.split("."), module)


class Sb3Zip:
    """A factory for the model in a `.zip`. It holds the file's bytes, so workers need no disk."""

    def __init__(self, path: Path) -> None:
        if not path.is_file() and Path(f"{path}.zip").is_file():  # as `model.save` names it
            path = Path(f"{path}.zip")
        if not path.is_file():
            raise MissingFileError(f"The Stable-Baselines3 model {path} isn't a file.")
        self._data, self.__name__ = path.read_bytes(), path.name.removesuffix(".zip")
        self.fingerprint = hashlib.sha256(self._data).hexdigest()
        parts: list[str] = []
        with suppress(zipfile.BadZipFile):
            parts = zipfile.ZipFile(io.BytesIO(self._data)).namelist()
        if not {"data", "policy.pth"} <= set(parts):
            raise InputError(f"{path} isn't a model that Stable-Baselines3 saved.")

    def __call__(self) -> Any:
        return _load_policy(self._data)


@functools.lru_cache(maxsize=8)
def _load_policy(data: bytes) -> Any:
    """The file doesn't name its algorithm, but its network can be rebuilt without that."""
    from stable_baselines3.common.save_util import load_from_zip_file

    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))  # as `python` has it, for a policy's own classes
    # Schedules and buffers are pickled code that only training needs, and often won't load.
    unused = dict.fromkeys(["learning_rate", "lr_schedule", "clip_range", "exploration_schedule"])
    saved, weights, _ = load_from_zip_file(io.BytesIO(data), custom_objects=unused, device="cpu")
    assert saved is not None  # the archive has its "data"
    policy = _new_policy(saved)
    policy.load_state_dict(named_for(policy, weights["policy"]))  # type: ignore[arg-type]
    return without_trainer(policy, saved)


def _new_policy(saved: dict[str, Any]) -> Any:
    """With the arguments that its algorithm would give it."""
    kind, options = saved["policy_class"], dict(saved["policy_kwargs"])
    spaces = saved["observation_space"], saved["action_space"]
    options.pop("device", None)
    if saved.get("use_sde"):
        options["use_sde"] = True
    ars = getattr(sys.modules.get("sb3_contrib.ars.policies"), "ARSPolicy", ())
    schedule = () if issubclass(kind, ars) else (lambda _: 0.0,)  # ARS has no optimiser
    return kind(*spaces, *schedule, **options)
