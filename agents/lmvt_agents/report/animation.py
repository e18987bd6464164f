"""An episode as a GIF: the environment's own frames, for one policy or several side by side."""

import io
import math
from collections.abc import Mapping

import matplotlib
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from lmvt_agents.benchmarking.entrants.base import Allocation
from lmvt_agents.benchmarking.timeline import replay
from lmvt_agents.report.canvas import short
from lmvt_agents.report.palette import Look
from lmvt_agents.support.progress import progress_bar
from lmvt_env.rendering import PALETTE_COLOURS, draw_picture, take_snapshot
from lmvt_env.scenario import Episode, Scenario

_TITLE_PX = 30
_MAX_STACKED = 3
_LEAST_MS, _MOST_MS, _LAST_MS = 50, 500, 1500


def frame_times(first: int, last: int, most: int, slots_per_epoch: int) -> range:
    """At most `most` evenly spaced moments from `first` to `last`, which is one of them.

    The stride shares no factor with the epoch, or every frame could show a map still unmarked.
    """
    stride = math.ceil((last - first + 1) / most)
    while math.gcd(stride, slots_per_epoch) > 1:
        stride += 1
    return range(last, first - 1, -stride)[::-1]


def as_gif(
    scenario: Scenario,
    episode: Episode,
    allocations: Mapping[str, Allocation],
    looks: Mapping[str, Look],
    times: range,
) -> bytes:
    """A frame after each of `times` slots. A policy whose videos have ended stands still."""
    replays = {name: replay(scenario, episode, slots) for name, slots in allocations.items()}
    cells = {name: next(states) for name, states in replays.items()}
    font = ImageFont.truetype(f"{matplotlib.get_data_path()}/fonts/ttf/DejaVuSans-Bold.ttf", 14)
    palette, frames = _palette(looks), []
    with progress_bar("Drawing", len(times)) as bar:
        for time in range(times[-1] + 1):
            if time in times:
                panels = [
                    _titled(draw_picture(take_snapshot(cell, 0)), short(name), looks[name], font)
                    for name, cell in cells.items()
                ]
                frames.append(_tiled(panels).quantize(palette=palette, dither=Image.Dither.NONE))
                bar.advance()
            for states in replays.values():
                next(states, None)
    frame_ms = min(max(round(times.step * scenario.slot_s * 100) * 10, _LEAST_MS), _MOST_MS)
    durations = [frame_ms if times.step == 1 else min(frame_ms, 150)] * (len(frames) - 1)
    durations.append(_LAST_MS)
    data = io.BytesIO()
    first, *rest = frames
    first.save(data, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
    return data.getvalue()


def _titled(
    picture: Image.Image, name: str, look: Look, font: ImageFont.FreeTypeFont
) -> Image.Image:
    panel = Image.new("RGB", (picture.width, picture.height + _TITLE_PX), "white")
    panel.paste(picture, (0, _TITLE_PX))
    pen = ImageDraw.Draw(panel)
    pen.rectangle((16, 14, 27, 25), fill=look.colour)
    pen.text((34, 20), name, fill="black", font=font, anchor="lm")
    return panel


def _tiled(panels: list[Image.Image]) -> Image.Image:
    columns, (width, height) = 1 if len(panels) <= _MAX_STACKED else 2, panels[0].size
    sheet = Image.new("RGB", (columns * width, -(-len(panels) // columns) * height), "white")
    for k, panel in enumerate(panels):
        sheet.paste(panel, (k % columns * width, k // columns * height))
    return sheet


def _palette(looks: Mapping[str, Look]) -> Image.Image:
    """One set of colours for every frame, so that nothing flickers and the file stays small."""
    swatches = [tuple(bytes.fromhex(look.colour[1:])) for look in looks.values()]
    greys = [(level,) * 3 for level in range(0, 256, 51)]
    palette = Image.new("P", (1, 1))
    colours = dict.fromkeys([*PALETTE_COLOURS, *greys, *swatches])
    palette.putpalette(np.array(list(colours), np.uint8).tobytes())
    return palette
