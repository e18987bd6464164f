"""One epoch's scheduling problem: what the solvers are given."""

import json
import math
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lmvt_env.support.arrays import Floats, Ints
from lmvt_env.support.checks import bit_counts, real_array, real_number
from lmvt_env.support.errors import InputError, unknown_name
from lmvt_env.support.limits import MAX_CLIENTS, MAX_FPS, MAX_SLOTS_PER_EPOCH, MAX_TOTAL_BITS
from lmvt_env.support.values import Value, read_only

FORMAT_VERSION = 1
_FIELDS = ("rates", "leads", "frame_bits", "fps")


class Problem(Value):
    """Give each slot to one client, so that the least lead, l_i + φ_i(bits received), is greatest.

    Args:
        rates: (n, B) whole bits that client i would get in slot j. B may be 0.
        leads: (n,) the leads l_i before the epoch, 0 by default. They are in seconds with
            `frame_bits`, and in bits without. An infinite lead marks a client that needs nothing.
        frame_bits: for each client, the sizes of the frames that it can still take, in order.
            With them φ is whole frames ÷ `fps`; without them φ(b) = b.
        fps: frames a second: one number, or one a client.

    A problem never changes: its arrays are read-only copies.
    """

    __slots__ = ("_fps", "_frame_bits", "_leads", "_rates")

    rates: Ints = read_only("_rates")
    leads: NDArray[Any] = read_only("_leads")
    """Floats; but integers if all are whole numbers of bits, to stay exact past 2**53."""
    frame_bits: tuple[Ints, ...] | None = read_only("_frame_bits")
    fps: float | Floats | None = read_only("_fps")
    """As it was given: one number, or one a client."""

    def __init__(
        self,
        rates: ArrayLike,
        leads: ArrayLike | None = None,
        frame_bits: Iterable[ArrayLike] | None = None,
        fps: ArrayLike | None = None,
    ) -> None:
        self._rates = bit_counts("rates", rates, ndim=2)
        n_clients, n_slots = self._rates.shape
        if not 1 <= n_clients <= MAX_CLIENTS or n_slots > MAX_SLOTS_PER_EPOCH:
            raise InputError(
                f"rates must have 1 to {MAX_CLIENTS:,} rows (clients) and at most "
                f"{MAX_SLOTS_PER_EPOCH:,} columns (slots), but has shape {self._rates.shape}."
            )
        if (frame_bits is None) != (fps is None):
            raise InputError("frame_bits and fps go together: give both, or neither.")
        self._leads = _checked_leads(leads, n_clients, in_bits=frame_bits is None)
        self._frame_bits = None if frame_bits is None else _checked_frames(frame_bits, n_clients)
        self._fps = None if fps is None else _checked_fps(fps, n_clients)

    @property
    def n_clients(self) -> int:
        return int(self._rates.shape[0])

    @property
    def n_slots(self) -> int:
        return int(self._rates.shape[1])

    def bits_received(self, allocation: ArrayLike) -> Ints:
        """(n,) the bits that each client gets from `allocation`, the client of each slot."""
        clients = real_array("allocation", allocation, ndim=1)
        if len(clients) != self.n_slots or not np.isin(clients, range(self.n_clients)).all():
            raise InputError(
                f"allocation must name a client from 0 to {self.n_clients - 1} "
                f"for each of the {self.n_slots} slots."
            )
        served = clients == np.arange(self.n_clients)[:, None]
        return np.asarray(self._rates.sum(axis=1, where=served))

    def leads_after(self, allocation: ArrayLike) -> NDArray[Any]:
        """(n,) the leads l_i + φ_i(bits) that `allocation` gives."""
        bits = self.bits_received(allocation)
        if self._frame_bits is None or self._fps is None:
            return np.asarray(self._leads + bits)
        frames = [
            np.searchsorted(sizes.cumsum(), received, side="right")
            for sizes, received in zip(self._frame_bits, bits, strict=True)
        ]
        return np.asarray(self._leads + np.array(frames) / self._fps)

    def to_json(self) -> str:
        """The problem as strict JSON, in which an infinite lead is the string "inf"."""
        fields: dict[str, object] = {
            "format_version": FORMAT_VERSION,
            "rates": self._rates.tolist(),
            "leads": ["inf" if lead == math.inf else lead for lead in self._leads.tolist()],
        }
        if self._frame_bits is not None:
            fields["frame_bits"] = [sizes.tolist() for sizes in self._frame_bits]
            fields["fps"] = np.asarray(self._fps).tolist()
        return json.dumps(fields, allow_nan=False)

    @classmethod
    def from_json(cls, text: str) -> Self:
        """Read what `to_json` writes. `format_version` may be left out."""
        try:
            fields = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"The problem is not valid JSON: {error}.") from None
        return cls.from_dict(fields)

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> Self:
        """Read parsed JSON: an object whose keys are the constructor's arguments."""
        if not isinstance(fields, dict):
            raise InputError('A problem is a JSON object, such as {"rates": [[3, 1], [2, 2]]}.')
        fields = dict(fields)
        if (version := fields.pop("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
            raise InputError(
                f"The problem has format_version {version!r}, "
                f"but this release reads only version {FORMAT_VERSION}."
            )
        for key in fields:
            if key not in _FIELDS:
                raise unknown_name("key", key, _FIELDS)
        if "rates" not in fields:
            raise InputError('The problem has no "rates".')
        if isinstance(leads := fields.get("leads"), list):
            fields["leads"] = [math.inf if x in ("inf", "Infinity") else x for x in leads]
        return cls(**fields)

    def _key(self) -> tuple[object, ...]:
        key = (self._rates.shape, self._rates.tobytes(), tuple(self._leads.tolist()))
        if self._frame_bits is None or self._fps is None:
            return key
        fps = np.broadcast_to(self._fps, self.n_clients)
        return (*key, fps.tobytes(), *(sizes.tobytes() for sizes in self._frame_bits))

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self._rates, self._leads, self._frame_bits, self._fps)

    def __repr__(self) -> str:
        unit = "bits" if self._frame_bits is None else "seconds"
        return f"Problem({self.n_clients} clients × {self.n_slots} slots, leads in {unit})"


def _checked_leads(leads: ArrayLike | None, n_clients: int, *, in_bits: bool) -> NDArray[Any]:
    given = np.asarray([0] * n_clients if leads is None else leads, dtype=object)
    if given.shape != (n_clients,):
        raise _not_one_a_client("leads", "one number", n_clients, f"shape {given.shape}")
    values = given.tolist()
    for client, lead in enumerate(values):
        if not (isinstance(lead, float | np.floating) and lead >= 0):
            real_number(f"leads[{client}]", lead)
    whole = in_bits and all(lead < MAX_TOTAL_BITS and lead == int(lead) for lead in values)
    # Adding zero turns -0.0 into 0.0.
    array = np.array([int(x) for x in values], np.int64) if whole else given.astype(float) + 0.0
    array.flags.writeable = False
    return array


def _checked_frames(frame_bits: Iterable[ArrayLike], n_clients: int) -> tuple[Ints, ...]:
    try:
        rows = list(frame_bits)
    except TypeError:
        raise InputError("frame_bits must hold a list of frame sizes for each client.") from None
    if len(rows) != n_clients:
        raise _not_one_a_client("frame_bits", "a list of frame sizes", n_clients, len(rows))
    return tuple(bit_counts(f"frame_bits[{i}]", row, ndim=1) for i, row in enumerate(rows))


def _checked_fps(fps: ArrayLike, n_clients: int) -> float | Floats:
    given = np.asarray(fps, dtype=object)
    if given.shape not in ((), (n_clients,)):
        raise _not_one_a_client("fps", "one number, or one", n_clients, f"shape {given.shape}")
    values = [real_number("fps", x, 1 / MAX_FPS, MAX_FPS, positive=True) for x in given.flat]
    if given.ndim == 0:
        return values[0]
    array = np.array(values)
    array.flags.writeable = False
    return array


def _not_one_a_client(name: str, what: str, n_clients: int, found: object) -> InputError:
    return InputError(
        f"{name} must hold {what} for each of the {n_clients} clients, but has {found}."
    )
