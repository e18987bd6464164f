"""Our own LTE downlink, in compiled code."""

from lmvt_env.radio.lte.cells import LteDownlink
from lmvt_env.radio.lte.lone import lone_curve

__all__ = ["LteDownlink", "lone_curve"]
