"""A report from a user's system: its fields, and the checks that come before any is believed."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmvt_env.station.settings import StationSettings
from lmvt_env.support import Floats, InputError, Ints, Records, as_array, record_type, unknown_name
from lmvt_env.support.limits import MAX_RATE_BPS

REQUIRED = ("rate_bps", "lead_s", "stalled", "video_bps", "delivered_bits")
_FLAGS = ("stalled", "has_room", "present", "holds_rest")
_SHARES = ("group_share", "lost_share")
_ADAPTIVE = ("quality", "request_bits", "request_s", "wait_s")
_COUNTS = ("quality", "viewers", "stall_count")
_OTHERS = ("next_1s_bps", "next_4s_bps", "partial_bits", "stall_s", "cost")
_FIELDS = tuple(dict.fromkeys(REQUIRED + _FLAGS + _SHARES + _ADAPTIVE + _COUNTS + _OTHERS))
_INDEX = {name: k for k, name in enumerate(_FIELDS)}
_WHOLE = np.array([name in _FLAGS + _COUNTS for name in _FIELDS])
KEYS = (*_FIELDS, "forecast_bps")

NOT_GIVEN = -1.0
REPORT = record_type([(name, np.float64) for name in _FIELDS])


class Report(NamedTuple):
    clients: Records  # (n,) of REPORT
    foreseen_bits: Ints  # (n, slots left or more), or (n, 0) for the causal forecast


class Checker:
    """Turns the keywords of `Station.report` into a `Report`, or says what is wrong with them."""

    def __init__(self, settings: StationSettings, n_qualities: Ints) -> None:
        self._settings, self._shape = settings, (settings.n_clients,)
        most = [1.0 if name in _FLAGS + _SHARES else MAX_RATE_BPS for name in _FIELDS]
        self._most = np.tile(most, (settings.n_clients, 1))
        self._most[:, _INDEX["quality"]] = n_qualities - 1
        self._no_forecast = np.zeros((settings.n_clients, 0), np.int64)

    def __call__(self, given: Mapping[str, Any], slots_left: int) -> Report:
        table, left_out = np.zeros(self._most.shape), np.ones(len(_FIELDS), np.bool_)
        for name, values in given.items():
            if name not in KEYS:
                raise unknown_name("field of a report", name, KEYS)
            if values is not None and name in _INDEX:
                table[:, _INDEX[name]], left_out[_INDEX[name]] = self._row(name, values), False
        for name in REQUIRED:
            if left_out[_INDEX[name]]:
                raise InputError(f"The report has no {name}. It needs {', '.join(REQUIRED)}.")
        sound = (table >= 0) & (table <= self._most) & ((table == np.rint(table)) | ~_WHOLE)
        if not sound.all():
            i, k = np.argwhere(~sound)[0]
            raise _out_of_range(_FIELDS[k], f"[{i}]", table[i, k], self._most[i, k], _WHOLE[k])
        table[:, left_out] = NOT_GIVEN
        clients = table.view(REPORT)[:, 0]
        if not (video_bps := clients["video_bps"]).all():
            for i in np.flatnonzero((video_bps == 0) & (clients["present"] != 0)):
                raise InputError(f"video_bps[{i}] is 0, which only a client not present may have.")
        return Report(clients, self._foreseen_bits(given.get("forecast_bps"), slots_left))

    def _row(self, name: str, values: Any) -> NDArray[Any]:
        array = _numbers(name, values, "biuf" if name in _FLAGS else "iuf")
        if array.shape != self._shape and (array.ndim or self._shape != (1,)):
            raise InputError(
                f"{name} must have one number for each of the {self._shape[0]} clients, "
                f"but has shape {array.shape}."
            )
        if name in _ADAPTIVE and not self._settings.adaptive and array.any():
            raise InputError(f"{name} is for adaptive clients: give the station bitrates_bps.")
        return array

    def _foreseen_bits(self, forecast_bps: Any, slots_left: int) -> Ints:
        if forecast_bps is None:
            return self._no_forecast
        rates: Floats = _numbers("forecast_bps", forecast_bps, "iuf").astype(float, order="C")
        n_clients, n_slots = self._settings[:2]
        if rates.shape[:-1] != (n_clients,) or not slots_left <= rates.shape[1] <= n_slots:
            raise InputError(
                f"forecast_bps must have a row for each of the {n_clients} clients, with this slot "
                f"first and at least the epoch's {slots_left} remaining slots, as in shape "
                f"{(n_clients, n_slots)}, but has shape {rates.shape}."
            )
        if not (rates.min() >= 0 and rates.max() <= MAX_RATE_BPS):
            i, k = np.argwhere(~((rates >= 0) & (rates <= MAX_RATE_BPS)))[0]
            raise _out_of_range("forecast_bps", f"[{i}][{k}]", rates[i, k], MAX_RATE_BPS, False)
        return (rates * self._settings.slot_s + 0.5).astype(np.int64)


def _numbers(name: str, values: Any, kinds: str) -> NDArray[Any]:
    array = as_array(name, values)
    if array.dtype.kind not in kinds:
        wanted = "true or false" if "b" in kinds else f"numbers from 0 to {MAX_RATE_BPS:g}"
        raise InputError(f"{name} must hold {wanted}, not {values!r:.60}.")
    return array


def _out_of_range(name: str, index: str, value: float, most: float, whole: bool) -> InputError:
    if name in _FLAGS:
        rule = "be true or false"
    elif np.isnan(value):
        rule = "be a number, not NaN"
    elif value < 0:
        rule = "not be negative"
    else:
        rule = f"be {'a whole number of ' * bool(whole)}at most {most:g}"
    return InputError(f"{name} must {rule}, but {name}{index} is {value:g}.")
