"""`Ns3Radio`: the settings of a radio that ns-3 plays."""

from dataclasses import dataclass

from lmvt_env.radio.downlink import Downlink
from lmvt_env.radio.ns3.downlink import Ns3Downlink
from lmvt_env.radio.ns3.installation import find_ns3
from lmvt_env.radio.settings import LteRadio
from lmvt_env.support.errors import InputError, unknown_name

MAX_CELLS = 64
MAX_CLIENTS = 128  # attaching more would take minutes
_CHOICES = {"transport": ("udp", "tcp"), "scheduler": ("weights", "ns-3")}


@dataclass(frozen=True)
class Ns3Radio(LteRadio):
    """`LteRadio`'s channel and other traffic, under ns-3's own LTE stack.

    `transport` is "udp" or "tcp". With `scheduler="ns-3"`, the station runs ns-3's own
    proportional fair, and actions have no effect.
    """

    transport: str = "udp"
    scheduler: str = "weights"

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, known in _CHOICES.items():
            value = getattr(self, name)
            if not isinstance(value, str) or value not in known:
                raise unknown_name(name, value, known)

    @staticmethod
    def version() -> str:
        """That of the ns-3 that would be used, such as "3.37". With none, an `InputError`."""
        return find_ns3().version

    def open(self, n_cells: int, n_clients: int, slot_ms: int, fading: bool) -> Downlink:
        """A batch of cells. Nothing is compiled or started until the first of them begins."""
        if n_cells > MAX_CELLS:
            raise InputError(
                f"The radio 'ns-3' runs a process of up to 100 MB for each environment, so "
                f"num_envs can be {MAX_CELLS} at most, but is {n_cells:,}. Train on the radio "
                "'lte', and confirm in ns-3."
            )
        if n_clients > MAX_CLIENTS:
            raise InputError(
                f"The radio 'ns-3' takes n_clients up to {MAX_CLIENTS}, but it is {n_clients:,}."
            )
        flags = [
            f"--clients={n_clients}",
            f"--blocks={self.resource_blocks}",
            f"--group={self.group_size}",
            f"--tcp={int(self.transport == 'tcp')}",
            f"--weights={int(self.scheduler == 'weights')}",
        ]
        return Ns3Downlink(self, flags, n_cells, n_clients, slot_ms, fading)
