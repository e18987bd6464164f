"""A stored video, as the sizes of its frames."""

import hashlib

from numpy.typing import ArrayLike

from lmvt_env.support import InputError, Ints, Value, bit_counts, read_only, real_number
from lmvt_env.support.limits import MAX_FPS


class Video(Value):
    """Frame sizes in bits, in the order sent, played at `fps` frames a second.

    `name` says where it came from, and takes no part in comparisons.
    """

    __slots__ = ("_fps", "_frame_bits", "_name")

    frame_bits: Ints = read_only("_frame_bits")
    fps: float = read_only("_fps")
    name: str = read_only("_name")

    def __init__(self, frame_bits: ArrayLike, fps: float, name: str = "") -> None:
        self._frame_bits = bit_counts("frame_bits", frame_bits, ndim=1)
        self._fps = real_number("fps", fps, 1 / MAX_FPS, MAX_FPS, positive=True)
        self._name = name
        if not self._frame_bits.any():
            raise InputError("A video needs at least one frame with bits in it.")

    @classmethod
    def _unchecked(cls, frame_bits: Ints, fps: float, name: str) -> "Video":
        """Adopt values known to be sound. Checking them would cost as much as drawing them."""
        video = cls.__new__(cls)
        frame_bits.flags.writeable = False
        video._frame_bits, video._fps, video._name = frame_bits, fps, name
        return video

    @property
    def seconds(self) -> float:
        return len(self._frame_bits) / self._fps

    @property
    def mean_bps(self) -> float:
        return int(self._frame_bits.sum()) / self.seconds

    @property
    def fingerprint(self) -> str:
        """A SHA-256 digest of the frames and their rate."""
        return hashlib.sha256(repr(self.fps).encode() + self.frame_bits.tobytes()).hexdigest()

    def _key(self) -> tuple[float, bytes]:
        return self.fps, self.frame_bits.tobytes()

    def __reduce__(self) -> tuple[object, ...]:
        return Video, (self.frame_bits, self.fps, self.name)

    def __repr__(self) -> str:
        name = f"{self.name!r}, " if self.name else ""
        return f"Video({name}{self.seconds:g} s, {self.fps:g} fps, {self.mean_bps:.0f} bit/s)"


class Excerpt(Video):
    """The start of a video. Its mean rate is the whole one's, of which it lacks `rest`."""

    __slots__ = ("rest",)

    def __init__(self, frame_bits: Ints, fps: float, name: str, rest: tuple[int, int]) -> None:
        frame_bits.flags.writeable = False
        self._frame_bits, self._fps, self._name = frame_bits, fps, name
        self.rest = rest  # frames, and their bits

    @classmethod
    def of(cls, video: Video, n_frames: int) -> "Excerpt":
        kept, rest = video.frame_bits[:n_frames].copy(), video.frame_bits[n_frames:]
        return cls(kept, video.fps, video.name, (len(rest), int(rest.sum())))

    @property
    def mean_bps(self) -> float:
        frames, bits = self.rest
        return (int(self._frame_bits.sum()) + bits) / ((len(self._frame_bits) + frames) / self._fps)

    def __reduce__(self) -> tuple[object, ...]:
        return Excerpt, (self.frame_bits, self.fps, self.name, self.rest)
