"""A slot's third stage: the base station is told the next slot's rates."""

from lmvt_env.sim.adaptive import ladders
from lmvt_env.sim.measure import is_present, measure_need
from lmvt_env.sim.state import Adaptive, Imperfect, Radio, State
from lmvt_env.station import forecast, means
from lmvt_env.support import Ints, uncounted


@uncounted
def tell(state: State, e: int) -> None:
    _tell_requests(state, state.adaptive, e)
    _tell_rates(state, state.radio, e)


@uncounted
def _tell_requests(state: State, adaptive: Adaptive | None, e: int) -> None:
    """An adaptive client's video rate is that of the quality that it last asked for."""
    if adaptive is None:
        return
    for i in range(state.players.shape[1]):
        download = adaptive.downloads[e, i]
        if download.changed:
            download.changed, bps = False, ladders.bitrate(adaptive, e, i, download.quality)
            state.station.clients[e, i].video_bits = bps * state.cells[e].slot_s
            measure_need(state, e, i)
            forecast.show(state.station, e, i)


@uncounted
def _tell_rates(state: State, radio: Radio | None, e: int) -> None:
    if radio is None:
        _tell_channels(state, state.imperfect, e)
        return
    for i in range(state.players.shape[1]):
        bits = int(radio.bearers[e, i].rate_bps * state.cells[e].slot_s + 0.5)
        told = bits if is_present(state.imperfect, e, i) else -1
        forecast.take_report(state.station, e, i, told, state.slot_bits[e, i, :0])


@uncounted
def _tell_channels(state: State, imperfect: Imperfect | None, e: int) -> None:
    """A perfect forecast holds for its epoch, and any other for a slot."""
    known, time = state.station.cells[e], state.cells[e].time
    if imperfect is not None:
        for i in range(state.players.shape[1]):
            _tell_imperfectly(state, imperfect, e, i)
    elif known.slot == 0 or known.causal:
        for i in range(state.players.shape[1]):
            _report(state, e, i, state.slot_bits[e, i, time:], state.slot_bits[e, i, time:])
    else:
        forecast.follow(state.station, e)


@uncounted
def _tell_imperfectly(state: State, imperfect: Imperfect, e: int, i: int) -> None:
    """An empty place has no rates, nor has a viewer before its first report."""
    seat, time = imperfect.seats[e, i], state.cells[e].time
    viewer = imperfect.viewers[e, seat.viewer]
    first = viewer.told_at + time - viewer.first
    if seat.present and time - viewer.first >= imperfect.delay_slots:
        coming = slice(first, first + state.slot_bits.shape[2] - time)
        _report(state, e, i, imperfect.told_bits[e, coming], imperfect.forecast_bits[e, coming])
    else:
        forecast.take_report(state.station, e, i, -1, imperfect.told_bits[e, :0])


@uncounted
def _report(state: State, e: int, i: int, told: Ints, foreseen: Ints) -> None:
    """Both arrays start with this slot."""
    known, client = state.station.cells[e], state.station.clients[e, i]
    if not len(told):  # nothing follows the last slot, but its observation should look like any
        means.note_rate(known, client, client.recent_bits)
    bits, n_foreseen = told[0] if len(told) else -1, 0 if known.causal else len(foreseen)
    forecast.take_report(state.station, e, i, bits, foreseen[:n_foreseen])
