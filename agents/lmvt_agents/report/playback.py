"""Play one episode under some policies, and draw it as a timeline or as an animation."""

import base64
import math
import textwrap
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from lmvt_agents.benchmarking import Policies, allocations
from lmvt_agents.benchmarking.entrants.base import Allocation
from lmvt_agents.benchmarking.entrants.seeding import seeded_episode
from lmvt_agents.benchmarking.timeline import Timeline, trace_timeline
from lmvt_agents.report import lanes
from lmvt_agents.report.animation import as_gif, frame_times
from lmvt_agents.report.canvas import as_png, house_style
from lmvt_agents.report.palette import looks
from lmvt_agents.support.files import write_atomically
from lmvt_agents.support.nested import make_nested
from lmvt_env.envs import ScenarioLike
from lmvt_env.scenario import Scenario
from lmvt_env.support import InputError, real_number, user_path, whole_number

_USUAL_FRAMES, _MAX_FRAMES = 200, 1500
_PNG_SAMPLES, _PNG_WIDTH, _KEY_CHARACTERS = 5000, 8.0, 120


def play(
    policies: Policies,
    *,
    extra: Policies = (),
    env: str = "LMVT-v0",
    scenario: ScenarioLike = None,
    seed: int = 0,
    **fields: Any,
) -> "Playback":
    """Play the episode of `env.reset(seed=seed)` under each policy, as `lmvt play` does.

    Policies and the scenario are given as to `benchmark`.
    """
    made, seed = make_nested(env, scenario, fields), whole_number("seed", seed)
    return Playback(made, seed, allocations(policies, extra, env, made, seed))


class Playback:
    """One episode under some policies, from `play`. A notebook shows it as its timeline.

    To draw only a part, give `start` and `seconds`, which count from the episode's beginning.

    Attributes:
        costs: each policy's cost over the whole episode.
        allocations: for each policy, the client of each slot, or on a radio its weights.
    """

    def __init__(self, scenario: Scenario, seed: int, allocations: dict[str, Allocation]) -> None:
        self.scenario, self.seed, self.allocations = scenario, seed, allocations
        self._episode = seeded_episode(scenario, seed)
        self._timelines = self._replayed()
        if any(map(callable, scenario.abr_rules)) and self._replayed() != self._timelines:
            raise InputError(
                "Pictures replay an episode, but your abr rule chose other qualities the second "
                "time. To be drawn, it must choose from its request alone."
            )
        self.costs = {name: timeline.cost for name, timeline in self._timelines.items()}

    def _replayed(self) -> dict[str, Timeline]:
        return {
            name: trace_timeline(self.scenario, self._episode, slots, _PNG_SAMPLES)
            for name, slots in self.allocations.items()
        }

    def figure(self, start: float | None = None, seconds: float | None = None) -> Figure:
        """The timeline of the first 16 clients, as a Matplotlib figure."""
        scenario, timelines = self.scenario, self._timelines
        first, last = Part(start, seconds).slots(scenario)
        key = textwrap.fill(lanes.key(timelines.values(), scenario.n_clients), _KEY_CHARACTERS)
        with house_style():
            scale = lanes.scale_of(timelines.values())
            figure = lanes.timeline_figure(timelines, looks(timelines), scale, _PNG_WIDTH)
            if (first, last) != (0, scenario.n_slots):
                figure.axes[-1].set_xlim(first * scenario.slot_s, last * scenario.slot_s)
            figure.supxlabel(key, fontsize=9, color="#595959")
        return figure

    def animation(
        self, start: float | None = None, seconds: float | None = None, frames: int | None = None
    ) -> "Gif":
        """The episode as it is played. A part of more than `frames` slots, 200, is sped up."""
        part, scenario = Part(start, seconds, frames), self.scenario
        first, last = part.slots(scenario)
        longest_s = max(timeline.seconds for timeline in self._timelines.values())
        last = min(last, round(longest_s / scenario.slot_s))
        times = frame_times(min(first, last), last, part.most_frames(), scenario.slots_per_epoch)
        return Gif(as_gif(scenario, self._episode, self.allocations, looks(self.costs), times))

    def save(
        self,
        path: str | PathLike[str],
        start: float | None = None,
        seconds: float | None = None,
        frames: int | None = None,
    ) -> None:
        """Write the timeline to a .png, or the animation to a .gif."""
        path = user_path(path)
        Part(start, seconds, frames).prepare(path, self.scenario)
        if path.suffix.lower() == ".gif":
            write_atomically(path, self.animation(start, seconds, frames))
        else:
            write_atomically(path, as_png(self.figure(start, seconds)))

    def _repr_png_(self) -> bytes:
        return as_png(self.figure())

    def __repr__(self) -> str:
        costs = ", ".join(f"{name!r}: {cost:.2f}" for name, cost in self.costs.items())
        return f"Playback(seed={self.seed}, costs={{{costs}}})"


class Gif(bytes):
    """A GIF file's contents, which a notebook plays."""

    def _repr_html_(self) -> str:
        address = f"data:image/gif;base64,{base64.b64encode(self).decode()}"
        return f'<img alt="An episode" src="{address}">'

    def __repr__(self) -> str:
        return f"Gif({len(self):,} bytes)"


class Part(NamedTuple):
    """How much of an episode to draw."""

    start: float | None
    seconds: float | None
    frames: int | None = None
    dashes: str = ""  # what a message puts before those names

    def slots(self, scenario: Scenario) -> tuple[int, int]:
        """How many slots have been played at its start, and at its end."""
        length_s, dashes = scenario.n_slots * scenario.slot_s, self.dashes
        start_s = real_number(f"{dashes}start", 0 if self.start is None else self.start)
        if start_s >= length_s:
            raise InputError(
                f"{dashes}start is {start_s:g} s, but the episode lasts {length_s:g} s."
            )
        seconds = length_s if self.seconds is None else self.seconds
        end_s = min(start_s + real_number(f"{dashes}seconds", seconds, positive=True), length_s)
        first = math.floor(round(start_s / scenario.slot_s, 6))
        return first, max(round(end_s / scenario.slot_s), min(first + 1, scenario.n_slots))

    def most_frames(self) -> int:
        frames = _USUAL_FRAMES if self.frames is None else self.frames
        return whole_number(f"{self.dashes}frames", frames, 2, _MAX_FRAMES)

    def prepare(self, path: Path, scenario: Scenario) -> None:
        """Refuse what couldn't be drawn into `path`, and make its folder."""
        kind = path.suffix.lower()
        if kind not in (".gif", ".png") or path.is_dir():
            raise InputError(f"A picture goes into a file that ends in .gif or .png, not {path}.")
        if kind == ".png" and self.frames is not None:
            raise InputError(f"{self.dashes}frames is for a GIF, but {path} is a PNG.")
        self.most_frames()
        self.slots(scenario)
        path.parent.mkdir(parents=True, exist_ok=True)
