"""A window that shows frames in real time."""

import os
import time
import warnings

import numpy as np
from gymnasium.error import DependencyNotInstalled
from numpy.typing import NDArray

from lmvt_env.errors import InputError, LmvtWarning

_LONGEST_WAIT_S = 1.0
_ADVICE = 'Use render_mode="rgb_array" or "ansi", which need none.'


class Window:
    """If the user closes it, the episode goes on unseen, at full speed."""

    def __init__(self) -> None:
        os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
        try:
            import pygame
        except ImportError:
            raise DependencyNotInstalled(
                'render_mode="human" needs pygame. In the project\'s folder, run: '
                "pip install '.[render]'"
            ) from None
        try:
            pygame.display.init()
        except pygame.error as error:
            raise InputError(f"No display could be opened ({error}). {_ADVICE}") from None
        unseen = pygame.display.get_driver() in ("offscreen", "dummy")
        if unseen and "SDL_VIDEODRIVER" not in os.environ:
            warnings.warn(f"There is no display to show on. {_ADVICE}", LmvtWarning, stacklevel=2)
        self._pygame, self._dismissed, self._shown_at = pygame, False, -np.inf

    def show(self, pixels: NDArray[np.uint8], seconds: float) -> None:
        """Show a frame `seconds` after the one before."""
        if self._dismissed:
            return
        pygame, size = self._pygame, (pixels.shape[1], pixels.shape[0])
        pygame.display.init()  # pygame has one window, which another environment may have closed
        screen = pygame.display.get_surface()
        if screen is None or screen.get_size() != size:
            screen = pygame.display.set_mode(size)
            pygame.display.set_caption("lmvt")
        if any(event.type == pygame.QUIT for event in pygame.event.get()):
            self.close()
            return
        time.sleep(max(self._shown_at + min(seconds, _LONGEST_WAIT_S) - time.monotonic(), 0))
        self._shown_at = time.monotonic()
        screen.blit(pygame.surfarray.make_surface(pixels.swapaxes(0, 1)), (0, 0))
        pygame.display.flip()

    def close(self) -> None:
        self._dismissed = True
        self._pygame.display.quit()
