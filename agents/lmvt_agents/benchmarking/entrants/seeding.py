"""Make users' code repeatable, whichever library's global generator it draws from."""

import functools
import importlib
import operator
import random
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import numba
import numpy as np

from lmvt_agents.support.randomness import GLOBAL_STATE
from lmvt_env.scenario import Episode, Scenario

# These can be seeded, but not put back as they were.
_SEEDERS = {
    "tensorflow": "random.set_seed",
    "cupy": "random.seed",
    "mlx.core": "random.seed",
    "paddle": "seed",
}


def random_libraries() -> list[str]:
    """Those that are loaded now, of the libraries that are seeded only once they are."""
    return [name for name in ("torch", *_SEEDERS) if name in sys.modules]


@contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """Seed every loaded library's generator, and put each back afterwards. Threads take turns."""
    words = np.random.SeedSequence(seed).generate_state(5)
    with GLOBAL_STATE, ExitStack() as stack:
        stack.callback(random.setstate, random.getstate())
        random.seed(seed)
        stack.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002
        np.random.seed(words[:2])  # noqa: NPY002
        _seed_numba(stack, *words[2:4].tolist())
        for name in random_libraries():
            library = sys.modules[name]
            if name == "torch":
                devices = library.cuda.device_count() if library.cuda.is_initialized() else 0
                stack.enter_context(library.random.fork_rng(range(devices)))
                library.default_generator.manual_seed(int(words[4]))
                if devices:
                    library.cuda.manual_seed_all(int(words[4]))
            else:
                operator.attrgetter(_SEEDERS[name])(library)(int(words[4]) >> 1)
        yield


def seeded_episode(scenario: Scenario, seed: int) -> Episode:
    """The same each time, even from a user's model that draws on the global generators."""
    with seeded_globals(seed):
        return scenario.episode(seed)


def _seed_numba(stack: ExitStack, python_seed: int, numpy_seed: int) -> None:
    """Compiled code has generators of its own. Only a private module can put them back."""
    try:
        private = importlib.import_module("numba._helperlib")
        states = private.rnd_get_py_state_ptr(), private.rnd_get_np_state_ptr()
        for state, seed in zip(states, (python_seed, numpy_seed), strict=True):
            stack.callback(private.rnd_set_state, state, private.rnd_get_state(state))
            private.rnd_seed(state, seed)
    except (ImportError, AttributeError, TypeError):
        _compiled_seeder()(python_seed, numpy_seed)


@functools.cache
def _compiled_seeder() -> Callable[[int, int], None]:
    def seed(python_seed: int, numpy_seed: int) -> None:
        random.seed(python_seed)
        np.random.seed(numpy_seed)  # noqa: NPY002

    return numba.njit(seed)  # type: ignore[no-any-return]
