"""Where `human` frames are shown in real time: a window or, failing that, the terminal."""

import math
import os
import shutil
import sys
import time
from typing import Any

from lmvt_env.rendering.picture import draw_picture
from lmvt_env.rendering.snapshot import Snapshot
from lmvt_env.rendering.text import draw_text

_LONGEST_WAIT_S = 1.0


def open_screen() -> "Window | Terminal":
    os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
    try:
        import pygame
    except ImportError:
        return Terminal("A window needs pygame, from the extra `render`")
    try:
        pygame.display.init()
    except pygame.error as error:
        return Terminal(f"No display could be opened ({error})")
    if pygame.display.get_driver() in ("offscreen", "dummy") and not os.getenv("SDL_VIDEODRIVER"):
        pygame.display.quit()
        return Terminal("There is no display")
    return Window(pygame)


class _Pace:
    def __init__(self) -> None:
        self._last = -math.inf

    def wait(self, seconds: float) -> None:
        """Return `seconds` after the last call did."""
        time.sleep(max(self._last + min(seconds, _LONGEST_WAIT_S) - time.monotonic(), 0))
        self._last = time.monotonic()


class Window:
    """If the user closes it, the episode goes on unseen, at full speed."""

    def __init__(self, pygame: Any) -> None:
        self._pygame, self._pace, self._closed = pygame, _Pace(), False

    def show(self, snapshot: Snapshot, seconds: float) -> None:
        if self._closed:
            return
        pygame, picture = self._pygame, draw_picture(snapshot)
        pygame.display.init()  # pygame has one window, which another environment may have closed
        screen = pygame.display.get_surface()
        if screen is None or screen.get_size() != picture.size:
            screen = pygame.display.set_mode(picture.size)
            pygame.display.set_caption("lmvt")
        if any(event.type == pygame.QUIT for event in pygame.event.get()):
            self.close()
            return
        screen.blit(pygame.image.frombytes(picture.tobytes(), picture.size, "RGB"), (0, 0))
        self._pace.wait(seconds)
        pygame.display.flip()

    def close(self) -> None:
        self._closed = True
        self._pygame.display.quit()


class Terminal:
    """Each frame replaces the last. Into a pipe or a log, frames just follow each other."""

    def __init__(self, reason: str) -> None:
        print(f"{reason}, so the frames are shown as text.", file=sys.stderr)
        self._pace, self._height = _Pace(), 0

    def show(self, snapshot: Snapshot, seconds: float) -> None:
        text = draw_text(snapshot)
        if sys.stdout.isatty():
            columns, rows = shutil.get_terminal_size()
            lines = [line[:columns] for line in text.splitlines()[: rows - 1]]
            erase = f"\x1b[{self._height}F\x1b[J" if self._height else ""
            text, self._height = erase + "\n".join(lines), len(lines)
            self._pace.wait(seconds)
        print(text, flush=True)

    def close(self) -> None:
        self._height = 0
