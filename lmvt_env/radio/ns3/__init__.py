"""ns-3's own LTE stack as a radio: our program in `cpp/`, compiled on first use, run as a child."""

from lmvt_env.radio.ns3.child import Ns3Error
from lmvt_env.radio.ns3.settings import MAX_CELLS, Ns3Radio

__all__ = ["MAX_CELLS", "Ns3Error", "Ns3Radio"]
