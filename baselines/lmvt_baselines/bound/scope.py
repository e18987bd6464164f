"""The settings that the floor, the clairvoyant schedule and `solve_mdp` account for."""

import dataclasses

from lmvt_env import Episode, Scenario

# Any other setting is refused unless it is off, so that a new one can't be ignored by mistake.
_HONOURED = frozenset(
    {
        *("n_clients", "slots_per_epoch", "n_epochs", "epoch_s"),
        *("initial_buffer_s", "resume_buffer_s", "max_buffer_s"),
        *("channels", "videos", "load", "fading", "assignment", "block_error_rate"),
        *("forecast", "forecast_error_db", "report_delay_s"),
        *("stall_start_cost", "client_weights"),
    }
)
_REASONS = {
    "radio": "it needs a slot to have one client, at a rate that is known",
    "warmup_s": "it counts the stalls of the whole episode",
    "worst_client_weight": "it needs a cost that is a sum over the clients",
    "session_s": "it needs viewers that stay",
    "abr": "it needs videos of one quality, not the adaptive clients of LMVT-ABR-v0",
}


def bound_refusal(scenario: Scenario, method: str = "The floor") -> str | None:
    """Why the floor and the clairvoyant schedule refuse `scenario`, or None if they take it."""
    if not isinstance(scenario, Scenario):
        return (
            f"scenario must be a Scenario, not a {type(scenario).__name__}. "
            "An environment's is env.unwrapped.scenario."
        )
    for field in dataclasses.fields(scenario):
        if field.name not in _HONOURED and getattr(scenario, field.name) != field.default:
            return f"{method} can't take {field.name}: {_REASONS.get(field.name, 'leave it off')}."
    return None


def losses_undrawn(scenario: Scenario, episode: Episode) -> bool:
    """Whether `episode` is a user's own, from which a reset will still take lost blocks."""
    return scenario.block_error_rate > 0 and episode.flaws is None
