"""Checks on a batch's actions."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lmvt_env.station import naming_weights
from lmvt_env.support import Floats, InputError, Ints, as_array

MOST_POWER = 1 + 1e-6  # a squashed action can round past 1


def checked_clients(actions: ArrayLike, shape: tuple[int, int], n_clients: int) -> Ints:
    """(cells, slots of a step): the client of each slot."""
    given = _shaped(actions, shape)
    if given.dtype.kind not in "iu":
        raise InputError(f"An action is a client's number, an integer, not {given.flat[0]!r}.")
    clients = given.astype(np.int64, order="C").reshape(shape)
    if clients.view(np.uint64).max() >= n_clients:
        wrong = given[(given < 0) | (given >= n_clients)].flat[0]
        raise InputError(f"Action {wrong} is out of range: clients are 0 to {n_clients - 1}.")
    return clients


def checked_slot_weights(actions: ArrayLike, shape: tuple[int, int]) -> Floats:
    """Like `checked_weights`, but one integer for a cell names a client."""
    given = as_array("The action", actions)
    if given.dtype.kind in "iu" and given.size == shape[0] and given.ndim < 2 and shape[1] > 1:
        clients = checked_clients(given, (shape[0], 1), shape[1])[:, 0]
        return naming_weights(clients, shape[1]).astype(float)
    return checked_weights(given, shape)


def checked_weights(actions: ArrayLike, shape: tuple[int, int]) -> Floats:
    """(cells, clients): each weight, as a power of `WEIGHT_BASE`."""
    given = _shaped(actions, shape)
    if given.dtype.kind not in "iuf":
        raise InputError(f"An action is a number for each client, not {given.flat[0]!r}.")
    powers = given.astype(np.float64, order="C").reshape(shape)
    if not (inside := np.abs(powers) <= MOST_POWER).all():
        raise InputError(f"Action {powers[~inside][0]} is out of range: it must be from -1 to 1.")
    return powers


def _shaped(actions: ArrayLike, shape: tuple[int, int]) -> NDArray[Any]:
    given = as_array("The action", actions)
    wanted = tuple(size for size in shape if size != 1)
    if given.shape != wanted and tuple(size for size in given.shape if size != 1) != wanted:
        raise InputError(f"The action must have shape {wanted}, not {given.shape}.")
    return given
