"""Load an agent: a shipped one by its name, or one from a folder."""

from os import PathLike
from pathlib import Path
from typing import Any

from lmvt_agents.agent.agent import Agent
from lmvt_agents.agent.design import Network
from lmvt_agents.agent.files import AGENT_FILE, read_agent
from lmvt_agents.support.files import parse_versioned_json
from lmvt_env.scenario import Scenario
from lmvt_env.station import StationSettings, Step
from lmvt_env.support import InputError, user_path

# Names that last: a better agent gets a new one. Each default starts from the one before it.
SHIPPED = (
    *("default-v1", "default-v2", "default-v3-draft", "default-v3", "default-v4"),
    *("abr-v1", "abr-v2", "lte-v1", "lte-abr-v1"),
)
SHIPPED_FOLDER = Path(__file__).parent / "shipped"
SEEDS_FILE, SEEDS_FORMAT_VERSION = "seeds.json", 1
_DEFAULT, _ADAPTIVE, _ON_RADIO = "default-v4", "abr-v2", "lte-v1"
_FOR_ADAPTIVE = {"lte-v1": "lte-abr-v1"}  # a network reads one set of columns


def shipped_name(scenario: Scenario | StationSettings, step: Step = "slot") -> str:
    """The lasting name of the agent that `agent` means in `scenario`, with this kind of action."""
    if step == "slot-weights" or (step == "weights" and scenario.radio):
        return _ON_RADIO
    return _ADAPTIVE if scenario.adaptive else _DEFAULT


def load_agent(
    source: str | PathLike[str] = "default", *, network: Any = None, features: Any = None
) -> Agent:
    """A shipped agent by its name, or the one in a folder that `lmvt train` wrote.

    `"default"` is the newest for clients that don't adapt. An agent with a torch `network` of your
    own needs one of that shape again, and its `features`, since a folder holds no code.
    """
    name = _shipped(source)
    folder = SHIPPED_FOLDER / name if name else _folder(source)
    if (folder / SEEDS_FILE).is_file():
        raise InputError(
            f"{folder} holds an agent for each of several seeds. Load one, such as "
            f"{seed_folders(folder)[0]}, or all of them with load_agents."
        )
    saved = read_agent(folder)
    if saved.own and network is None:
        raise InputError(
            f"The agent in {folder} has a network of your own, a {saved.own}. "
            "Load it from Python, with load_agent(folder, network=..., features=...)."
        )
    if saved.own:
        from lmvt_agents.agent.own import OwnAgent

        return OwnAgent.of(saved, network, features)  # type: ignore[return-value]
    if network is not None or features is not None:
        raise InputError(f"The agent in {folder} takes no network or features: it has its own.")
    action: Any = {"sets_weights": saved.sets_weights, "lengths": saved.lengths}
    agent = Agent(Network.of(saved.design, saved.arrays), saved.by_epoch, saved.training, **action)
    agent.name = name
    if name in _FOR_ADAPTIVE:
        agent.for_adaptive = load_agent(_FOR_ADAPTIVE[name])
    return agent


def load_agents(source: str | PathLike[str], **own: Any) -> list[Agent]:
    """The agent of each seed in a folder of `lmvt train --seeds`, or else a list of one."""
    if _shipped(source) or not (_folder(source) / SEEDS_FILE).is_file():
        return [load_agent(source, **own)]
    folder = _folder(source)
    if not read_seeds(folder)["finished"]:
        raise InputError(
            f"The seeds in {folder} haven't all finished. Go on with: "
            f"lmvt train --out {folder} --resume"
        )
    return [load_agent(each, **own) for each in seed_folders(folder)]


def read_seeds(folder: Path) -> dict[str, Any]:
    path = folder / SEEDS_FILE
    content = parse_versioned_json(path.read_bytes(), path, SEEDS_FORMAT_VERSION)
    seeds = content.get("seeds")
    listed = isinstance(seeds, list) and seeds and all(type(seed) is int for seed in seeds)
    if not listed or "finished" not in content:
        raise InputError(f"{path} is damaged: it doesn't list a run's seeds.")
    return content


def seed_folders(folder: Path) -> list[Path]:
    return [folder / f"seed-{seed}" for seed in read_seeds(folder)["seeds"]]


def _shipped(source: object) -> str | None:
    if not isinstance(source, str):
        return None
    return _DEFAULT if source == "default" else source if source in SHIPPED else None


def _folder(source: str | PathLike[str]) -> Path:
    path = user_path(source)
    return path.parent if path.name in (AGENT_FILE, SEEDS_FILE) else path
