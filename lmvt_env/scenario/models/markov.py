"""A finite-state Markov channel from a user's matrix."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lmvt_env.scenario.models.protocols import ChannelDraw
from lmvt_env.support import Floats, InputError, compiled, real_array, real_number
from lmvt_env.support.limits import MAX_EPISODE_SLOTS, MAX_TOTAL_BITS


@dataclass(frozen=True)
class MarkovChannel:
    """State `k` gives `rates_bps[k]`, and leads to state `m` with probability `transitions[k][m]`.

    The chain takes a step every `step_s` seconds, or every slot if that is None. Each client runs
    its own copy, starting from the stationary distribution.
    """

    rates_bps: Sequence[float]
    transitions: Sequence[Sequence[float]]
    step_s: float | None = None

    def __post_init__(self) -> None:
        rates = real_array("rates_bps", self.rates_bps, ndim=1)
        real_number("rates_bps", rates.max(initial=0), high=MAX_TOTAL_BITS)
        matrix = real_array("transitions", self.transitions, ndim=2)
        if matrix.shape != (len(rates), len(rates)) or not len(rates):
            raise InputError(
                f"transitions must have a row and a column for each of the {len(rates)} rates_bps, "
                f"but has shape {matrix.shape}."
            )
        for state, total in enumerate(matrix.sum(axis=1)):
            if abs(total - 1) > 1e-6:
                raise InputError(f"Row {state} of transitions must sum to 1, not {total:g}.")
        vars(self).update(
            rates_bps=tuple(rates.tolist()), transitions=tuple(map(tuple, matrix.tolist()))
        )
        if self.step_s is not None:
            vars(self).update(step_s=real_number("step_s", self.step_s, 1e-9, 1e12, positive=True))
        if self.mean_bps <= 0:
            raise InputError("The Markov channel's long-run mean rate is zero.")

    @functools.cached_property
    def stationary(self) -> Floats:
        """The long-run share of each state."""
        n_states = len(self.rates_bps)
        matrix = np.array(self.transitions)
        matrix /= matrix.sum(axis=1, keepdims=True)
        balance = np.vstack([matrix.T - np.eye(n_states), np.ones(n_states)])
        shares, _, rank, _ = np.linalg.lstsq(balance, np.eye(n_states + 1)[-1], rcond=1e-12)
        if rank < n_states:
            raise InputError(
                "transitions has groups of states that never reach each other, "
                "so the channel has no single long-run mean."
            )
        return np.where(shares > 1e-12, shares, 0.0)

    @functools.cached_property
    def _cumulative_probabilities(self) -> Floats:
        """A row for each state, and a last one that chooses the first state."""
        return np.cumsum([*self.transitions, self.stationary], axis=1)

    @functools.cached_property
    def mean_bps(self) -> float:
        return float(self.stationary @ self.rates_bps)

    def draw(
        self, rng: np.random.Generator, n_clients: int, n_slots: int, slot_s: float
    ) -> ChannelDraw:
        step_s = self.step_s or slot_s
        n_steps = math.ceil(n_slots * slot_s / step_s) + 1
        if n_steps * n_clients > 2 * MAX_EPISODE_SLOTS:
            raise InputError(f"step_s = {step_s:g} makes too many steps for one episode.")
        slot_bits, uniform = np.empty((n_clients, n_slots)), rng.random((n_clients, n_steps))
        state_bits = np.multiply(self.rates_bps, step_s)
        _walk(slot_bits, state_bits, self._cumulative_probabilities, uniform, slot_s / step_s)
        return ChannelDraw(slot_bits, np.full(n_clients, self.mean_bps))


@compiled
def _walk(
    slot_bits: Floats,
    state_bits: Floats,
    cumulative_probabilities: Floats,
    uniform: Floats,
    steps_per_slot: float,
) -> None:
    """Fill `slot_bits` with differences of the rounded bits sent, so that no error builds up."""
    n_clients, n_steps = uniform.shape
    sent = np.zeros(n_steps + 1)  # before each step
    for i in range(n_clients):
        state = len(state_bits)
        for k in range(n_steps):
            drawn, following = uniform[i, k] * cumulative_probabilities[state, -1], 0
            while cumulative_probabilities[state, following] <= drawn:
                following += 1
            state = following
            sent[k + 1] = sent[k] + state_bits[state]
        before = 0.0
        for t in range(slot_bits.shape[1]):
            end = (t + 1) * steps_per_slot
            k = min(int(end), n_steps - 1)
            by_end = np.rint((sent[k + 1] - sent[k]) * (end - k) + sent[k])
            slot_bits[i, t], before = by_end - before, by_end
