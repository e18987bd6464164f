"""Link adaptation and block errors, as tables. Thresholds are measured from ns-3 3.37.

Resource blocks are combined by their mean mutual information a coded bit, which depends on the
modulation. An "information word" has that of QPSK, 16-QAM and 64-QAM in three fields of an
integer, so that one sum over resource blocks serves all three.
"""

from importlib import resources
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lmvt_env.support.arrays import Floats, Ints
from lmvt_env.support.compiling import uncounted

MAX_CQI = 15
MAX_TRIES = 4
N_QUANTILES = 256  # of a threshold's scatter
LARGE_BLOCKS = 8  # from this many resource blocks, a transport block's threshold is sharper
HEADER_BITS = 16  # RLC's, in each transport block
PAYLOAD_SHARE = 0.977  # of the rest, after each packet's PDCP, IP and UDP headers
PACKET_BITS = 8 * 1400

_WIDEST = 4  # resource blocks a group
_FULL, _FIELD_BITS = 1023, 21  # a resource block's most information, and a field's width
# A float32's bits rise with its logarithm. Shifted, they number 64 bins an octave, from -21 dB.
_BIN_SHIFT, _FIRST_BIN, _N_BINS = 17, 120 * 64, 15 * 64

# Mutual information in %, every 2 dB from -14 dB. Above `_WHOLE_DB`, ns-3 counts it as whole.
_INFORMATION = (
    (2.9, 4.6, 7, 10.8, 16.3, 24.2, 35, 48.6, 64.2, 79.4, 92.4),
    (1.4, 2.2, 3.1, 4.8, 7.2, 10.8, 15.9, 22.7, 31.3, 41.4, 52.7, 64.5, 76.4),
    (1, 1.6, 2.4, 3.3, 4.7, 6.6, 9.4, 13.7, 19.5, 25.8, 34, 42.7, 51.7, 60.8, 70.4, 80.3, 89.1,
     95.3, 98.7),
)  # fmt: skip
_WHOLE_DB = (5.05, 10, 22)

# The rest have a column for each of CQI 1 to 15. A modulation is 0, 1 or 2, as above.
_SENT_WITH = np.repeat([0, 1, 2], [5, 4, 6])
_REPORTED_BY = np.repeat([0, 1, 2], [5, 3, 7])
# fmt: off
REPORT_DB = (  # the least SINR at which a group of up to 2 blocks reports it
    -4.42, -3, -1.35, 0.47, 2.03, 4.32, 6.01, 7.7, 10.23, 11.5, 13.56, 15.45, 16.94, 18.88, 19.8
)
_WIDE_REPORT_DB = {3: {2: -3.48}, 4: {2: -3.48, 3: -1.64}}  # by group size, where they differ
_HALF_LOST_DB = (  # the SINR that loses half: of small first tries, large ones, and tries 2 to 4
    (-5.6, -5.4, -3.2, -1.3, 0.8, 3.3, 4.6, 6.5, 8.3, 10.1, 12, 14, 15.7, 17.6, 19.4),
    (-7.2, -5.9, -3.5, -1.6, 0.5, 3.25, 4.4, 6.3, 8.25, 10.1, 12, 13.95, 15.8, 17.7, 19.5),
    (-9.9, -10.1, -5.9, -4.5, -2.8, 0.3, 0.4, 0.3, 0.3, 4.5, 4.6, 4.6, 4.6, 4.6, 10.1),
    (-11.9, -10.1, -10.3, -5.9, -4.6, -1.3, -1.2, 0.3, 0.3, 0.4, 1.8, 1.8, 4.6, 4.6, 4.6),
    (-16, -12.1, -10.3, -7.2, -6, -2.3, -2.3, -1.3, -1.3, 0.4, 0.4, 1.8, 1.8, 1.8, 4.6),
)
_SCATTER_DB = (1, 0.65, 0.55, 0.46, 0.45, 0.38, 0.4, 0.4, 0.3, 0.35, 0.35, 0.38, 0.25, 0.27, 0.3)
# fmt: on
_LARGE_SCATTER = 0.55  # that of all but small first tries, in proportion
_CONTROL_HALF_LOST_DB, _CONTROL_SCATTER_DB = -8.1, 2.35  # a grant, by the whole band's SINR


def _information(modulation: int, sinr_db: ArrayLike) -> Floats:
    percents = (0, *_INFORMATION[modulation])
    grid_db = (-21, *range(-14, 2 * len(percents) - 16, 2))
    at_db = np.asarray(sinr_db, np.float64)
    curve = np.interp(at_db, grid_db, percents) / 100
    return _FULL * np.where(at_db > _WHOLE_DB[modulation], 1, curve)


def _words() -> Ints:
    middles = (2 * (_FIRST_BIN + np.arange(_N_BINS, dtype=np.int32)) + 1) << (_BIN_SHIFT - 1)
    sinr_db = 10 * np.log10(middles.view(np.float32).astype(np.float64))
    fields = [np.rint(_information(m, sinr_db)).astype(np.int64) for m in range(3)]
    return np.asarray(sum(field << m * _FIELD_BITS for m, field in enumerate(fields)))


def _needed() -> tuple[Floats, Floats]:
    """Quantiles of the information needed: by a block's kind and CQI − 1, and by its grant."""
    normal = np.array([NormalDist().inv_cdf((k + 0.5) / N_QUANTILES) for k in range(N_QUANTILES)])
    scatter_db = np.outer([1] + [_LARGE_SCATTER] * MAX_TRIES, _SCATTER_DB)
    needed_db = np.array(_HALF_LOST_DB)[..., None] + scatter_db[..., None] * normal
    blocks = [_information(m, needed_db[:, k]) for k, m in enumerate(_SENT_WITH)]
    grant = _information(0, _CONTROL_HALF_LOST_DB + _CONTROL_SCATTER_DB * normal)
    return np.stack(blocks, axis=1).round(), grant.round()


def _cqis() -> NDArray[np.uint8]:
    """The best CQI allowed, by a group's size, a modulation and the group's information in it."""
    cqis = np.full((_WIDEST + 1, 3, _WIDEST * _FULL + 1), MAX_CQI, np.uint8)
    for size in range(1, _WIDEST + 1):
        least_db = dict(enumerate(REPORT_DB, 1)) | _WIDE_REPORT_DB.get(size, {})
        for cqi in range(MAX_CQI, 0, -1):
            modulation = _REPORTED_BY[cqi - 1]
            least = round(size * float(_information(modulation, least_db[cqi])))
            cqis[size, modulation, :least] = cqi - 1
    return cqis


def _block_bits() -> NDArray[np.int32]:
    lines = resources.files(__package__).joinpath("transport_blocks.csv").read_text().splitlines()
    return np.pad(np.loadtxt(lines, np.int32, delimiter=","), ((1, 0), (1, 0)))


BLOCK_BITS = _block_bits()  # of a transport block, by its resource blocks and its CQI
GROUP_BITS = BLOCK_BITS[: _WIDEST + 1].astype(np.float64)  # the same, for a single group
INFORMATION_WORDS = _words()  # by `sinr_bin`
_NEEDED, _GRANT_NEEDS = (table.astype(np.int16) for table in _needed())
_CQIS = _cqis()


@uncounted
def sinr_bin(sinr: np.float32) -> np.int32:
    """A resource block's place in `INFORMATION_WORDS`."""
    place = np.int32(np.float32(sinr).view(np.int32) >> _BIN_SHIFT)
    return min(max(place, np.int32(_FIRST_BIN)), np.int32(_FIRST_BIN + _N_BINS - 1)) - _FIRST_BIN


@uncounted
def _field(word: int, modulation: int) -> int:
    return (word >> modulation * _FIELD_BITS) & ((1 << _FIELD_BITS) - 1)


@uncounted
def reported_cqi(word: int, group_size: int) -> int:
    """Of a group whose blocks' words add up to `word`."""
    cqis = _CQIS[group_size]
    return int(min(cqis[0, _field(word, 0)], cqis[1, _field(word, 1)], cqis[2, _field(word, 2)]))


@uncounted
def block_decodes(word: int, n_blocks: int, cqi: int, tries: int, quantile: int) -> bool:
    """`word` is the sum over its `n_blocks` resource blocks, and over all its tries so far."""
    kind = 0 if tries == 1 and n_blocks < LARGE_BLOCKS else tries
    needed = _NEEDED[kind, cqi - 1, quantile]
    return bool(_field(word, _SENT_WITH[cqi - 1]) >= n_blocks * tries * needed)


@uncounted
def grant_decodes(word: int, n_blocks: int, quantile: int) -> bool:
    """Whether the control channel gets through. `word` is the sum over the whole band."""
    return bool(_field(word, 0) >= n_blocks * _GRANT_NEEDS[quantile])


@uncounted
def payload_bits(block_bits: int) -> int:
    """What a full transport block holds for the player."""
    return int((block_bits - HEADER_BITS) * PAYLOAD_SHARE)
