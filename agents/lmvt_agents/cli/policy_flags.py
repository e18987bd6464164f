"""The flags that add policies, shared by `benchmark` and `play`."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Group, Parameter

POLICIES = Parameter(group=Group("Policies", sort_key=0), negative=(), show_default=False)


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class PolicyFlags:
    """Each value can begin with NAME=, to be shown under that name.

    Parameters
    ----------
    policy
        Add a policy: a built-in one's name, or your own as MODULE:FACTORY or FILE.py:FACTORY.
        The factory gets the environment and returns an object with predict. Can be repeated.
    agent
        Add the agent in a folder that lmvt train wrote, under the folder's name. Can be repeated.
    sb3_zip
        Add a Stable-Baselines3 .zip. Loading one runs its code, so give only files that you
        trust. Can be repeated.
    """

    policy: Annotated[list[str], POLICIES] = field(default_factory=list)
    agent: Annotated[list[str], POLICIES] = field(default_factory=list)
    sb3_zip: Annotated[list[str], POLICIES, Parameter(name="--sb3-zip")] = field(
        default_factory=list
    )

    def build(self) -> list[tuple[str, Any]]:
        """Pairs of a name and a policy, as `lmvt_agents.benchmark` takes them."""
        from lmvt_agents.benchmarking.lineup import SHIPPED, name_policies
        from lmvt_agents.benchmarking.loading import Sb3Zip

        pairs = [pair for text in self.policy for pair in name_policies(text)]
        for text in self.agent:
            name, folder = _named_path(text)
            shipped = text == "default" and not folder.exists()
            pairs.append((SHIPPED, SHIPPED) if shipped else (name, folder))
        for text in self.sb3_zip:
            name, file = _named_path(text)
            pairs.append((name.removesuffix(".zip"), Sb3Zip(file)))
        return pairs


def _named_path(text: str) -> tuple[str, Path]:
    """A path that exists may have an equals sign of its own, as in runs/lr=0.1."""
    name, equals, rest = text.partition("=")
    if equals and name and not os.path.exists(text):  # noqa: PTH110  # never raises
        return name, Path(rest).expanduser()
    path = Path(text).expanduser()
    return Path(os.path.abspath(path)).name, path  # noqa: PTH100  # a link keeps its name
