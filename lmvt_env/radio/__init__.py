"""Delivery by resource blocks: a radio's settings, its fading and other traffic, its downlink."""

from lmvt_env.radio.background import background_groups
from lmvt_env.radio.downlink import BEARER, Downlink, RadioChannel
from lmvt_env.radio.fading import fading_gains
from lmvt_env.radio.names import RADIOS, radio_named
from lmvt_env.radio.ns3 import Ns3Error, Ns3Radio
from lmvt_env.radio.ns3.program import program as ns3_program
from lmvt_env.radio.settings import LteRadio

__all__ = [
    "BEARER",
    "RADIOS",
    "Downlink",
    "LteRadio",
    "Ns3Error",
    "Ns3Radio",
    "RadioChannel",
    "background_groups",
    "fading_gains",
    "ns3_program",
    "radio_named",
]
