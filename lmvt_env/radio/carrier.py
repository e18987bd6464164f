"""What every radio has: a bandwidth in groups of resource blocks, multipath, and other traffic."""

from dataclasses import dataclass

from lmvt_env.support.checks import real_number, whole_number
from lmvt_env.support.errors import InputError, unknown_name

# Resource blocks a group, for each bandwidth: 3GPP TS 36.213, table 7.1.6.1-1.
GROUP_SIZES = {6: 1, 15: 2, 25: 2, 50: 3, 75: 4, 100: 4}
# Each tap's delay in ns, and its power in dB: 3GPP TS 36.101, annex B.2.1.
DELAY_PROFILES = {
    "epa": ((0, 30, 70, 90, 110, 190, 410), (0, -1, -2, -3, -8, -17.2, -20.8)),
    "eva": (
        (0, 30, 150, 310, 370, 710, 1090, 1730, 2510),
        (0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9),
    ),
    "etu": ((0, 50, 120, 200, 230, 500, 1600, 2300, 5000), (-1, -1, -1, 0, 0, 0, -3, -5, -7)),
    "flat": ((0,) * 8, (0,) * 8),  # one tap, in parts, so that it has as many waves as the others
}
MAX_DOPPLER_HZ = 500.0  # beyond it, a channel can't be held still for a millisecond
MAX_BACKGROUND_SHARE = 0.99


@dataclass(frozen=True)
class Carrier:
    """The settings of `LteRadio`, which describes them."""

    resource_blocks: int = 25
    delay_profile: str = "epa"
    doppler_hz: float = 5.0
    background_share: float = 0.0

    def __post_init__(self) -> None:
        blocks = whole_number("resource_blocks", self.resource_blocks)
        if blocks not in GROUP_SIZES:
            known = ", ".join(map(str, GROUP_SIZES))
            raise InputError(f"resource_blocks must be one of LTE's {known}, but is {blocks}.")
        if not isinstance(self.delay_profile, str) or self.delay_profile not in DELAY_PROFILES:
            raise unknown_name("delay_profile", self.delay_profile, DELAY_PROFILES)
        vars(self).update(
            resource_blocks=blocks,
            doppler_hz=real_number("doppler_hz", self.doppler_hz, high=MAX_DOPPLER_HZ),
            background_share=real_number(
                "background_share", self.background_share, high=MAX_BACKGROUND_SHARE
            ),
        )

    @property
    def group_size(self) -> int:
        """Resource blocks a group."""
        return GROUP_SIZES[self.resource_blocks]

    @property
    def n_groups(self) -> int:
        """Whole groups. As in ns-3, the blocks that are left over aren't used."""
        return self.resource_blocks // self.group_size
