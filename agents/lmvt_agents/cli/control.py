"""`lmvt control`."""

import json
import sys
from collections.abc import Iterator
from typing import Any, BinaryIO, Literal

from lmvt_agents.cli.flags import Switch, mistake
from lmvt_agents.cli.output import prints_aside

MAX_LINE_BYTES = 4 * 2**20


def control(
    *,
    policy: str | None = None,
    agent: str | None = None,
    clients: int = 4,
    slots_per_epoch: int = 20,
    epoch_s: float = 1.0,
    max_buffer_s: float = 10.0,
    action: Literal["client", "weights"] = "client",
    bitrates_bps: str | None = None,
    radio: Switch = False,
    client_weights: str | None = None,
    worst_client_weight: float = 0.0,
    stall_start_cost: float | None = None,
) -> None:
    """Schedule a program in any language, over standard input and output.

    Write a JSON object on a line for each slot, with a list for each of rate_bps, lead_s, stalled,
    video_bps and delivered_bits. The answer is a line {"action": ...}, or {"error": ...} for a bad
    line, which changes nothing. {"reset": true} starts anew. A line may have 4 MiB.

    Example: `lmvt control --policy utility --clients 8`

    Parameters
    ----------
    policy
        A built-in policy's name, with any options, as in utility:trust=0.5. Or your own rule(...)
        or function of the station, as MODULE:FACTORY or FILE.py:FACTORY.
    agent
        The folder that lmvt train wrote, or a shipped agent such as default.
    clients
        The places in the cell.
    slots_per_epoch
        A slot lasts --epoch-s divided by this.
    epoch_s
        How far ahead the forecast and the planners reach.
    max_buffer_s
        The most that a player holds.
    action
        The client who gets the slot, or a number from -1 to 1 for each, whose weight is 100 to
        that power.
    bitrates_bps
        The ladder of adaptive clients, between commas.
    radio
        Show an agent the columns that a radio adds.
    client_weights
        Each client's weight in the objective, between commas.
    worst_client_weight
        The objective's weight on the worst client.
    stall_start_cost
        The price of a stall begun, in seconds: 1, or 0 for adaptive clients.
    """
    from lmvt_env import InputError, Station

    if (policy is None) == (agent is None):
        raise mistake("Give one scheduler: --policy NAME or --agent DIR.")
    station = Station(
        clients,
        slots_per_epoch,
        epoch_s,
        max_buffer_s,
        action,
        bitrates_bps=_numbers("--bitrates-bps", bitrates_bps),
        radio=radio,
        client_weights=_numbers("--client-weights", client_weights),
        worst_client_weight=worst_client_weight,
        stall_start_cost=stall_start_cost,
    )
    answers = sys.stdout
    with prints_aside():
        scheduler = _scheduler(policy, agent, station)
        for line in _lines(sys.stdin.buffer):
            try:
                answer = _answer(line, station, scheduler)
            except InputError as error:
                answer = {"error": str(error)[:1000]}
            print(json.dumps(answer), file=answers, flush=True)


def _numbers(flag: str, text: str | None) -> Any:

    try:
        return None if text is None else json.loads(text if text[:1] == "[" else f"[{text}]")
    except (ValueError, RecursionError):
        raise mistake(f"{flag} takes numbers between commas, not {text!r:.60}.") from None


def _scheduler(policy: str | None, agent: str | None, station: Any) -> Any:
    from lmvt_agents.agent import SHIPPED, load_agent, shipped_name
    from lmvt_agents.benchmarking.entrants.loading import import_object
    from lmvt_agents.benchmarking.entrants.options import has_options, parse_options
    from lmvt_baselines.policies import POLICIES, make_policy

    if policy is None or policy in ("agent", *SHIPPED):
        newest = shipped_name(station.cells.settings, station.cells.step_kind)
        shipped = newest if policy in (None, "agent") else str(policy)
        return load_agent(agent or shipped).for_env(station)
    if ":" in policy and not has_options(policy, POLICIES):
        own = import_object(policy)
        if hasattr(own, "for_env"):
            return own.for_env(station)
        return own if hasattr(own, "predict") and not isinstance(own, type) else own(station)
    name, options = parse_options(policy)
    return make_policy(name, station, **options)


def _lines(stream: BinaryIO) -> Iterator[bytes | None]:
    """None stands for a line that is too long, which is never held whole."""
    while line := stream.readline(MAX_LINE_BYTES + 1):
        too_long = len(line.removesuffix(b"\n")) > MAX_LINE_BYTES
        while too_long and line and not line.endswith(b"\n"):
            line = stream.readline(MAX_LINE_BYTES)
        yield None if too_long else line


def _answer(line: bytes | None, station: Any, scheduler: Any) -> dict[str, Any]:
    import numpy as np

    if line is None:
        raise mistake(f"The line is too long: the limit is {MAX_LINE_BYTES:,} bytes.")
    try:
        report = json.loads(line)
    except (ValueError, RecursionError) as error:
        raise mistake(f"The line is not valid JSON: {error}.") from None
    if not isinstance(report, dict):
        raise mistake('A report is a JSON object, such as {"rate_bps": [4e6, 9e6], ...}.')
    if len(report) == 1 and report.get("reset") is True:
        station.reset()
        return report
    decided = scheduler.predict(station.report(**report), deterministic=True)
    return {"action": np.asarray(decided[0] if isinstance(decided, tuple) else decided).tolist()}
