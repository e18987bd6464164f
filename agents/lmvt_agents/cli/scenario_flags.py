"""The flags that choose a scenario, shared by the commands that play one."""

import dataclasses
import sys
import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Group, Parameter

from lmvt_agents.cli.flags import flag, mistake
from lmvt_agents.cli.reader_flags import READING, ReaderFlags, VideoFlags

if TYPE_CHECKING:
    from lmvt_env.scenario import Scenario

_SCENARIO = Parameter(group=Group("Scenario", sort_key=1), negative=())
_Repeated = Annotated[list[str], _SCENARIO, Parameter(show_default=False)]

# Of the readers' options, those that channels and videos each have a flag for.
_TWICE = [name.removeprefix("video_") for name in vars(VideoFlags())]
_BOOLS = ("true", "false")
_PATHS = ("channels", "videos")  # a comma may be part of a file's name


@Parameter(name="*", group=READING)
@dataclass(frozen=True, kw_only=True)
class ScenarioFlags(VideoFlags, ReaderFlags):
    """Flags override the scenario file, whose stated fields override the id's.

    Parameters
    ----------
    env
        LMVT-v0, LMVT-Small-v0, LMVT-Large-v0, LMVT-Tiny-v0, LMVT-Epoch-v0, LMVT-Weights-v0,
        LMVT-ABR-v0 or LMVT-LTE-v0. Or MODULE:ID, for an id that your own module registers.
    scenario
        A TOML file, or the name of a shipped example.
    channels
        A file, a folder or a fetched set of channel traces. Can be repeated. --format, --unit and
        the like apply to these, or to --videos where that is given alone.
    videos
        A file, a folder or a fetched set of videos, or of ladders on LMVT-ABR-v0. Can be repeated.
    load
        Scale the videos to this load. At 1, a scheduler blind to the channel just keeps up.
    radio
        Share out resource blocks, on our fast radio or in ns-3. Its settings are given as in
        --set radio.doppler_hz=30 or --set radio.transport=tcp.
    set
        FIELD=VALUE for any other field of the scenario, such as n_clients=6 or
        channels.overhead=0.2, or a list, such as abr=bola,mpc. An abr rule of your own is
        FILE.py:FUNCTION. An unknown FIELD lists them all. Can be repeated.
    split
        Use only the training files, or only the test files, of --channels and --videos.
    test_fraction
        The share of files that --split keeps for testing: 0.25 unless given.
    split_seed
        The seed of --split: 0 unless given.
    """

    env: Annotated[str, _SCENARIO] = "LMVT-v0"
    scenario: Annotated[str | None, _SCENARIO] = None
    channels: _Repeated = field(default_factory=list)
    videos: _Repeated = field(default_factory=list)
    load: Annotated[float | None, _SCENARIO] = None
    radio: Annotated[Literal["lte", "ns-3"] | None, _SCENARIO] = None
    set: _Repeated = field(default_factory=list)
    split: Literal["train", "test"] | None = None
    test_fraction: float | None = None
    split_seed: int | None = None

    def build(self) -> "Scenario":
        """The scenario that the flags describe, with its traces read."""
        from lmvt_agents.support.nested import make_nested

        return make_nested(self.env, self.scenario, self.fields())

    def fields(self) -> dict[str, Any]:
        """The scenario's fields that the flags state."""
        from lmvt_env.scenario import check_field_names

        if ":" in self.env and str(Path.cwd()) not in sys.path:
            sys.path.insert(0, str(Path.cwd()))  # as `python` would, to find the id's module
        fields = dict(map(_assignment, self.set))
        check_field_names(name.partition(".")[0] for name in fields)
        flagged = self._sources() | self._given("load") | self._radio()
        if twice := sorted(fields.keys() & flagged.keys()):
            raise mistake(f"{twice[0]} is given both by {flag(twice[0])} and by --set.")
        return fields | flagged

    def _radio(self) -> dict[str, Any]:
        """--radio chooses the simulator, and keeps the radio settings of a file or an id."""
        from lmvt_agents.benchmarking.entrants.radios import carrier
        from lmvt_env.envs import make_scenario
        from lmvt_env.radio import RADIOS
        from lmvt_env.support import InputError

        if self.radio is None:
            return {}
        own = None
        with warnings.catch_warnings(action="ignore"), suppress(InputError):  # told when it is made
            own = make_scenario(self.env, self.scenario).radio
        if own is not None and type(own) is RADIOS[self.radio]:
            return {"radio": own}
        return {"radio": {"model": self.radio, **carrier(own)}}

    def _given(self, *names: str, prefix: str = "") -> dict[str, Any]:
        values = {name: getattr(self, prefix + name) for name in names}
        return {name: value for name, value in values.items() if value is not None}

    def _sources(self) -> dict[str, Any]:

        plain, of_videos = (self._given(*_TWICE, prefix=p) for p in ("", "video_"))
        video_flags = [*(f"video_{name}" for name in of_videos), *self._given("fps")]
        if not self.videos:
            _refuse_idle(video_flags, "--videos")
        radio = self._given(*self.CHANNEL_ONLY)
        if not self.channels:
            _refuse_idle(list(radio), "--channels")
        if not (self.channels or self.videos):
            _refuse_idle([*plain, *self._given("split")], "--channels or --videos")
        if not self.split:
            _refuse_idle([*self._given("test_fraction", "split_seed")], "--split")
        if not self.channels:
            if twice := sorted(plain.keys() & of_videos.keys()):
                raise mistake(f"Give {flag(twice[0])} or {flag('video_' + twice[0])}, not both.")
            of_videos |= plain
        sources = {
            "channels": {"path": list(self.channels), **plain, **radio},
            "videos": {"path": list(self.videos), **of_videos, **self._given("fps")},
        }
        sources = {name: source for name, source in sources.items() if source["path"]}
        if self.split:
            self._apply_split(sources)
        return sources

    def _apply_split(self, sources: dict[str, Any]) -> None:
        """One film over many channels is a fair experiment, so a lone file is used whole."""
        from lmvt_env.support import LmvtWarning
        from lmvt_env.traces import trace_files

        several = [name for name, source in sources.items() if len(trace_files(source["path"])) > 1]
        for name, source in sources.items():
            if name in several or not several:
                source |= self._given("split", "test_fraction", "split_seed")
            else:
                message = f"--{name} is one file, so --split leaves it in both training and test."
                warnings.warn(message, LmvtWarning, stacklevel=2)


USUAL_SCENARIO = ScenarioFlags()


def refuse_field_as_flag(word: str) -> None:
    """A field's name is the first thing that a user tries as a flag."""
    from lmvt_env.scenario import Scenario

    name = word.partition("=")[0].lstrip("-").replace("-", "_")
    if name.partition(".")[0] in (field.name for field in dataclasses.fields(Scenario)):
        raise mistake(f"There is no flag {flag(name)}. Write --set {name}=VALUE.")


def _refuse_idle(names: list[str], needs: str) -> None:

    if names:
        raise mistake(
            f"{flag(names[0])} has nothing to apply to without {needs}. "
            "A scenario file gives such options beside its own paths."
        )


def _assignment(text: str) -> tuple[str, Any]:
    """FIELD=VALUE, where the value is TOML, a bare word, or such values between commas."""

    name, equals, value = (part.strip() for part in text.partition("="))
    if not (name and equals and value):
        raise mistake(f"--set takes FIELD=VALUE, such as n_clients=6, not {text!r}.")
    name = name.replace("-", "_")
    return name, _value(name, value)


def parse_lists(texts: list[str], option: str, form: str, least: int = 1) -> dict[str, list[Any]]:
    """Each is NAME=A,B,C, with values as for --set. One that is a list stands in brackets."""

    lists: dict[str, list[Any]] = {}
    for text in texts:
        name, _, listed = (part.strip() for part in text.partition("="))
        if (name := name.replace("-", "_")) in lists:
            raise mistake(f"{option} names {name} twice.")
        items, depth = [""], 0
        for character in listed:
            depth += (character in "[{") - (character in "]}")
            if character == "," and not depth:
                items.append("")
            else:
                items[-1] += character
        if not (name and all(map(str.strip, items))) or len(items) < least:
            raise mistake(f"{option} takes {form}, not {text!r}.")
        lists[name] = [_value(name, item.strip()) for item in items]
    return lists


def _value(name: str, text: str) -> Any:
    from lmvt_env.scenario import parse_toml

    try:
        [value] = parse_toml(f"value = {text.lower() if text.lower() in _BOOLS else text}").values()
        return value
    except ValueError as error:
        fault = error
    listed = text[1:-1] if text.startswith("[") and text.endswith("]") else text
    if listed.lstrip().startswith(("[", "{")) or "\n" in text:
        raise mistake(f"Can't read the value of {name}: {str(fault).rstrip('.')}.")
    if listed != text or ("," in text and name not in _PATHS):
        return [_value(name, item.strip()) for item in listed.split(",")]
    if name == "abr" and ":" in text:
        from lmvt_agents.benchmarking.entrants.loading import import_object

        return import_object(text)
    try:
        return float(text)  # TOML has no ".5" or "5."
    except ValueError:
        return text
