"""A base station that streams video to several clients, as Gymnasium environments.

Importing this package registers `LMVT-v0` and the other ids.
"""

from lmvt_env.envs.ids import register as _register
from lmvt_env.moved import redirect_old_imports as _redirect_old_imports
from lmvt_env.radio import LteRadio, Ns3Error, Ns3Radio
from lmvt_env.recordings import ChannelTrace, Ladder, Video
from lmvt_env.recordings.cqi import cqi_to_bps, sinr_to_bps
from lmvt_env.scenario import LadderVideo
from lmvt_env.scenario.episode import Episode
from lmvt_env.scenario.models.cellular import CellularChannel
from lmvt_env.scenario.models.gop import GopVideo
from lmvt_env.scenario.models.markov import MarkovChannel
from lmvt_env.scenario.models.protocols import ChannelDraw, ChannelModel, VideoDraw, VideoModel
from lmvt_env.scenario.seeds import episode_seeds
from lmvt_env.scenario.settings import Scenario
from lmvt_env.sim import AbrRequest
from lmvt_env.station import Clients, Column, Problem, Station
from lmvt_env.support.errors import InputError, LmvtWarning
from lmvt_env.traces import (
    read_channel,
    read_channels,
    read_ladder,
    read_ladders,
    read_video,
    read_videos,
    split_files,
)
from lmvt_env.version import __version__

__all__ = [
    "AbrRequest",
    "CellularChannel",
    "ChannelDraw",
    "ChannelModel",
    "ChannelTrace",
    "Clients",
    "Column",
    "Episode",
    "GopVideo",
    "InputError",
    "Ladder",
    "LadderVideo",
    "LmvtWarning",
    "LteRadio",
    "MarkovChannel",
    "Ns3Error",
    "Ns3Radio",
    "Problem",
    "Scenario",
    "Station",
    "Video",
    "VideoDraw",
    "VideoModel",
    "__version__",
    "cqi_to_bps",
    "episode_seeds",
    "read_channel",
    "read_channels",
    "read_ladder",
    "read_ladders",
    "read_video",
    "read_videos",
    "sinr_to_bps",
    "split_files",
]

_register()
_redirect_old_imports()
