"""Radios by name."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from lmvt_env.radio.ns3 import Ns3Radio
from lmvt_env.radio.settings import LteRadio
from lmvt_env.support.errors import InputError, unknown_name

RADIOS: dict[str, type[LteRadio]] = {"lte": LteRadio, "ns-3": Ns3Radio}


def radio_named(value: object) -> LteRadio:
    """A radio from itself, its name, or its settings with the name under "model"."""
    if isinstance(value, LteRadio):
        return value
    if not isinstance(value, str | Mapping):
        raise InputError(
            f"radio must be {' or '.join(map(repr, RADIOS))}, an LteRadio, or a mapping of its "
            f"settings, but is {value!r:.80}."
        )
    settings: dict[str, Any] = {"model": value} if isinstance(value, str) else dict(value)
    name = settings.pop("model", "lte")
    if not isinstance(name, str) or name not in RADIOS:
        raise unknown_name("radio", name, RADIOS)
    known = [field.name for field in dataclasses.fields(RADIOS[name])]
    for key in settings:
        if key not in known:
            raise unknown_name(f"setting of the radio {name!r}:", key, known)
    return RADIOS[name](**settings)
