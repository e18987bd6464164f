"""The settings of a cell and their files, and the episodes that a seed draws from them."""

from lmvt_env.scenario.digests import digest, is_users_file
from lmvt_env.scenario.episode import Episode, Flaws, Viewer
from lmvt_env.scenario.field_checks import ABR_RULES
from lmvt_env.scenario.fields import SoftDefault, check_field_names
from lmvt_env.scenario.files import parse_toml
from lmvt_env.scenario.models.cellular import CellularChannel
from lmvt_env.scenario.models.choice import SOURCES, choose_source
from lmvt_env.scenario.models.gop import GopVideo
from lmvt_env.scenario.models.ladder_video import LadderVideo
from lmvt_env.scenario.models.markov import MarkovChannel
from lmvt_env.scenario.models.replay import drawn_channels
from lmvt_env.scenario.portable import plain
from lmvt_env.scenario.recipe import Recipe, fill_episode
from lmvt_env.scenario.seeds import episode_seeds
from lmvt_env.scenario.settings import Scenario, build_scenario

__all__ = [
    "ABR_RULES",
    "SOURCES",
    "CellularChannel",
    "Episode",
    "Flaws",
    "GopVideo",
    "LadderVideo",
    "MarkovChannel",
    "Recipe",
    "Scenario",
    "SoftDefault",
    "Viewer",
    "build_scenario",
    "check_field_names",
    "choose_source",
    "digest",
    "drawn_channels",
    "episode_seeds",
    "fill_episode",
    "is_users_file",
    "parse_toml",
    "plain",
]
