"""A frame as a picture: a row a client, with its buffer, its rates and its stalls to date."""

import functools
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from lmvt_env.rendering.snapshot import Qualities, Snapshot, describe_rate, describe_stalls

WIDTH = 768  # video encoders want both sides in multiples of 16
_TOP, _BOTTOM, _MARGIN = 54, 30, 16
_BAR = (40, 160)  # left and right edges
_MAP, _NARROW_MAP = (226, 646), (226, 466)  # the second leaves room for qualities
_SEGMENTS_LEFT, _SEGMENT_PX, _REQUEST_RIGHT = 480, 5, 656
_LEAST_CELL = 8  # pixels, for a cell that has room for gaps and a round mark

_WHITE, _INK, _GREY, _TRACK = (255, 255, 255), (28, 28, 28), (102, 102, 102), (230, 230, 230)
_BUFFER, _STALL, _MARK = (102, 102, 102), (213, 94, 0), (240, 228, 66)
_LOST, _QUALITY = (204, 51, 17), (0, 158, 115)
_SHADES = np.linspace((236, 243, 250), (0, 72, 140), 16).round().astype(np.uint8)
_STALL_TINTS = np.linspace(_STALL, _WHITE, 5).round().astype(np.uint8)  # the edges of its letters
# Enough to show a frame where colours are few, as in a GIF.
PALETTE_COLOURS = (
    _INK,
    _TRACK,
    _MARK,
    _LOST,
    _QUALITY,
    *map(tuple, np.vstack([_STALL_TINTS, _SHADES]).tolist()),
)


def draw_picture(snapshot: Snapshot) -> Image.Image:
    """The size depends only on the number of clients."""
    n_clients = len(snapshot.lead_s)
    row = 28 if n_clients <= 8 else 18
    bottom = _TOP + n_clients * row
    image = Image.new("RGB", (WIDTH, -(-(bottom + _BOTTOM) // 16) * 16), _WHITE)
    _write(image, _MARGIN, 16, snapshot.heading, _INK, 14)
    _write(image, WIDTH - _MARGIN, 16, snapshot.totals, _INK, 14, right=True)
    _write(image, _BAR[0], _TOP - 11, f"buffer, of {snapshot.full_s:g} s", _GREY)
    _write(image, _MAP[0], _TOP - 11, "rates in this epoch's slots", _GREY)
    _write(image, WIDTH - _MARGIN, _TOP - 11, "to date", _GREY, right=True)
    for i in range(n_clients):
        _draw_client(image, snapshot, i, _TOP + i * row, row)
    edges = _MAP if snapshot.qualities is None else _NARROW_MAP
    _draw_map(image, snapshot, edges, row)
    _draw_key(image, snapshot, bottom + 15)
    if snapshot.qualities is not None:
        _draw_qualities(image, snapshot.qualities, snapshot.states, row)
    return image


def _draw_client(image: Image.Image, snapshot: Snapshot, i: int, top: int, row: int) -> None:
    pen, state = ImageDraw.Draw(image), snapshot.states[i]
    stalled = state == "stalled"
    (left, right), middle, half = _BAR, top + row // 2 - 1, row // 4 + 1
    track, outline = (_WHITE, _TRACK) if state == "empty" else (_TRACK, None)
    pen.rectangle(
        (left, middle - half, right, middle + half), track, _STALL if stalled else outline
    )
    if filled := round(snapshot.fill[i] * (right - left)):
        box = (left, middle - half, left + filled, middle + half)
        pen.rectangle(box, _STALL if stalled else _BUFFER)
    _write(image, left - 10, middle, str(i), _INK, right=True)
    status = f"{snapshot.lead_s[i]:.1f} s" if state == "playing" else state
    _write(image, right + 8, middle, status, _STALL if stalled else _INK)
    stalls = describe_stalls(snapshot.stall_count[i], snapshot.stall_s[i])
    _write(image, WIDTH - _MARGIN, middle, stalls, _STALL if stalled else _INK, right=True)


def _draw_qualities(image: Image.Image, qualities: Qualities, states: list[str], row: int) -> None:
    """A bar for each of a client's last segments, as high as its quality."""
    pen = ImageDraw.Draw(image)
    _write(image, _SEGMENTS_LEFT, _TOP - 11, "qualities so far", _GREY)
    _write(image, _REQUEST_RIGHT, _TOP - 11, "asked for", _GREY, right=True)
    for i in (i for i, state in enumerate(states) if state != "empty"):
        floor = _TOP + (i + 1) * row - 5
        for k, quality in enumerate(qualities.segments[i].tolist()):
            x, height = _SEGMENTS_LEFT + k * _SEGMENT_PX, (quality + 1) / (qualities.top + 1)
            pen.rectangle((x, floor - round(height * (row - 7)), x + 3, floor), _QUALITY)
        rate = describe_rate(qualities.request_bps[i])
        _write(image, _REQUEST_RIGHT, _TOP + i * row + row // 2 - 1, rate, _INK, right=True)


def _draw_map(image: Image.Image, snapshot: Snapshot, edges: tuple[int, int], row: int) -> None:
    (left, right), (n_clients, n_slots) = edges, snapshot.shades.shape
    cell = (right - left) / n_slots
    slot_of_pixel = np.arange(right - left) * n_slots // (right - left)
    levels = np.ceil(snapshot.shades[:, slot_of_pixel] * (len(_SHADES) - 1)).astype(int)
    pixels = _SHADES[levels].repeat(row, axis=0)
    pixels[row - 1 :: row] = _WHITE
    if cell >= _LEAST_CELL:
        pixels[:, np.flatnonzero(np.diff(slot_of_pixel))] = _WHITE
    image.paste(Image.fromarray(pixels), (left, _TOP))
    pen = ImageDraw.Draw(image)
    for slot, client in enumerate(snapshot.given.tolist()):
        x = left + (slot + 0.5) * cell - 1
        if snapshot.groups is not None:
            for i in np.flatnonzero(snapshot.groups[:, slot]).tolist():
                height = snapshot.groups[i, slot] * (row - 6)
                _draw_share(pen, x, _TOP + (i + 1) * row - 3, cell, height)
        elif client < n_clients:
            lost = snapshot.lost is not None and snapshot.lost[slot]
            _draw_mark(pen, x, _TOP + (client + 0.5) * row - 1, cell, lost)
    now = round(left + len(snapshot.given) * cell) - 1
    pen.rectangle((now, _TOP - 3, now + 1, _TOP + n_clients * row + 1), _INK)


def _draw_mark(pen: ImageDraw.ImageDraw, x: float, y: float, cell: float, lost: bool) -> None:
    """Yellow inside black shows on every shade. A lost slot has the lightest, and gets a cross."""
    x, y, radius = round(x), round(y), min(max(int(cell / 2) - 1, 2), 5)
    if lost:
        for side in (-radius, radius):
            pen.line((x - side, y - 5, x + side, y + 5), _LOST, 2)
    elif cell >= _LEAST_CELL:
        pen.ellipse((x - radius, y - radius, x + radius, y + radius), _MARK, _INK)
    else:
        pen.rectangle((x - 1, y - 4, x + 2, y + 4), _MARK, _INK)


def _draw_share(pen: ImageDraw.ImageDraw, x: float, floor: int, cell: float, height: float) -> None:
    half = min(max(int(cell / 2) - 2, 1), 5)
    pen.rectangle((round(x) - half, floor - 1 - round(height), round(x) + half, floor), _MARK, _INK)


def _draw_key(image: Image.Image, snapshot: Snapshot, y: int) -> None:
    pen, (left, right) = ImageDraw.Draw(image), _MAP
    _write(image, left, y, "0", _GREY)
    for k, shade in enumerate(_SHADES.tolist()):
        pen.rectangle((left + 12 + 6 * k, y - 4, left + 17 + 6 * k, y + 4), tuple(shade))
    _write(image, left + 18 + 6 * len(_SHADES), y, describe_rate(snapshot.top_bps), _GREY)
    if snapshot.groups is not None:
        _draw_share(pen, right - 152, y + 5, 20, 9)
        _write(image, right, y, "share of the slot's groups", _GREY, right=True)
        return
    _draw_mark(pen, right - 68, y, 20, lost=False)
    _write(image, right, y, "slot given", _GREY, right=True)
    if snapshot.lost is not None:
        _draw_mark(pen, right + 20, y, 20, lost=True)
        _write(image, right + 31, y, "and lost", _GREY)


def _write(
    image: Image.Image,
    x: int,
    y: int,
    text: str,
    colour: tuple[int, int, int],
    size: int = 12,
    *,
    right: bool = False,
) -> None:
    """`y` is the middle of the line, and `x` its left or `right` end."""
    mask = _lettering(text, size)
    image.paste(colour, (x - mask.width * right, y - mask.height // 2), mask)


@functools.lru_cache(maxsize=1024)
def _lettering(text: str, size: int) -> Image.Image:
    """Setting text takes most of a frame's time, and most of a frame's text is the last one's."""
    font = _font(size)
    mask = Image.new("L", (round(font.getlength(text)) + 1, size + 6))
    ImageDraw.Draw(mask).text((0, mask.height // 2), text, 255, font, anchor="lm")
    return mask


@functools.cache
def _font(size: int) -> Any:
    return ImageFont.load_default(size)
