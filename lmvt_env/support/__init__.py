"""What every folder uses: array names, checks, errors, limits and compiling."""

from lmvt_env.support.arrays import Bools, Floats, Floats32, Ints, Record, Records, record_type
from lmvt_env.support.checks import (
    as_array,
    bit_counts,
    number_range,
    real_array,
    real_number,
    whole_number,
)
from lmvt_env.support.compiling import Direct, compiled, inlined, inner, outlined, uncounted
from lmvt_env.support.errors import InputError, LmvtWarning, MissingFileError, unknown_name
from lmvt_env.support.first_run import compiling_ahead
from lmvt_env.support.limits import MAX_FILE_BYTES, MAX_TOTAL_BITS
from lmvt_env.support.text import printable, user_path
from lmvt_env.support.threads import run_split, usable_cores
from lmvt_env.support.values import Value, read_only

__all__ = [
    "MAX_FILE_BYTES",
    "MAX_TOTAL_BITS",
    "Bools",
    "Direct",
    "Floats",
    "Floats32",
    "InputError",
    "Ints",
    "LmvtWarning",
    "MissingFileError",
    "Record",
    "Records",
    "Value",
    "as_array",
    "bit_counts",
    "compiled",
    "compiling_ahead",
    "inlined",
    "inner",
    "number_range",
    "outlined",
    "printable",
    "read_only",
    "real_array",
    "real_number",
    "record_type",
    "run_split",
    "uncounted",
    "unknown_name",
    "usable_cores",
    "user_path",
    "whole_number",
]
