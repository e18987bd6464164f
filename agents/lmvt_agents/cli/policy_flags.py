"""The flags that add policies, shared by the commands that play them."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Group, Parameter

POLICIES = Parameter(group=Group("Policies", sort_key=0), negative=(), show_default=False)
_Repeated = Annotated[list[str], POLICIES]


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class PolicyFlags:
    """Each value can begin with NAME=, to be shown under that name.

    Several that are given one name are the training runs of one method.

    Parameters
    ----------
    policy
        Add a policy: a built-in one's name, or your own as MODULE:FACTORY or FILE.py:FACTORY.
        That is a rule(...), an object with predict, or a function that makes one from the
        environment. Can be repeated.
    agent
        Add the agent in a folder that lmvt train wrote, under the folder's name, or a shipped one
        such as default-v1. A folder of several seeds is one method. Can be repeated.
    sb3_zip
        Add a Stable-Baselines3 .zip. Loading one runs its code, so give only files that you
        trust. Can be repeated.
    """

    policy: _Repeated = field(default_factory=list)
    agent: _Repeated = field(default_factory=list)
    sb3_zip: Annotated[_Repeated, Parameter(name="--sb3-zip")] = field(default_factory=list)

    def build(self) -> list[Any]:
        """The policies, alone or each paired with its name, as `benchmark` takes them."""
        from lmvt_agents.benchmarking.entrants.loading import Sb3Zip

        named = [*map(_agent, self.agent)]
        named += [(name, Sb3Zip(_path(text))) for name, text in map(_split_name, self.sb3_zip)]
        listed = [item.strip() for text in self.policy for item in text.split(",") if item.strip()]
        return [*listed, *((name, policy) if name else policy for name, policy in named)]


NO_POLICIES = PolicyFlags()


def _agent(text: str) -> tuple[str | None, Any]:
    """A folder wins over a shipped agent of the same name."""
    from lmvt_agents.agent import SHIPPED

    name, text = _split_name(text)
    if text in ("default", *SHIPPED) and not _path(text).exists():
        return name, "agent" if text == "default" else text
    return name, _path(text)


def _split_name(text: str) -> tuple[str | None, str]:
    """A path that exists may have an equals sign of its own, as in runs/lr=0.1."""
    name, equals, rest = text.partition("=")
    exists = os.path.exists(_path(text))  # noqa: PTH110  # never raises
    return (name, rest) if equals and name and not exists else (None, text)


def _path(text: str) -> Path:
    from lmvt_env.support import user_path

    return user_path(text)
