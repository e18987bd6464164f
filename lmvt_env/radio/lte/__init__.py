"""Our own LTE downlink, in compiled code."""

from lmvt_env.radio.lte.cells import LteDownlink

__all__ = ["LteDownlink"]
