"""Writing frames, one at a time, to a video or to numbered files."""

import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from tirender.errors import InputError, warn
from tirender.io import ffmpeg, pictures, readable, webp
from tirender.io.files import check_destination, replacing
from tirender.io.frame import Frame
from tirender.io.numbered import Numbered
from tirender.scene.animation import Animation

_ENCODERS = {".mp4": ffmpeg.mp4, ".webm": ffmpeg.webm, ".gif": ffmpeg.gif, ".webp": webp.animation}
_FASTEST = {".gif": 50, ".webp": 90}  # browsers stretch a delay of 10 ms or less to 100


class _Abandoned(Exception):
    """Thrown into an encoder to discard its file."""


def check(
    path: Path, fps: float = 1, size: ffmpeg.Size = (1, 1), sources: Iterable[Path] = ()
) -> None:
    """Refuse a video that cannot be made."""
    if numbered := Numbered.of(path):
        return numbered.check(sources)
    suffix = path.suffix.lower()
    if suffix not in _ENCODERS:
        remedy = f"use one of {' '.join(_ENCODERS)}, or number the frames, as in frames/%04d.png"
        raise InputError(f"{path}: is not a kind of video that tirender writes; {remedy}")
    if fps > (most := _FASTEST.get(suffix, fps)):
        raise InputError(f"{path}: browsers play at most {most} frames a second; lower fps")
    if suffix == ".webp" and max(size) > pictures.LARGEST_WEBP:
        raise InputError(
            f"{path}: WebP holds at most {pictures.LARGEST_WEBP} pixels a side; use .webm"
        )
    check_destination(path, sources)


def left_out(outputs: Collection[str]) -> str:
    """The warning for a video of several outputs."""
    others = ", ".join(name for name in outputs if name != readable.shown(outputs))
    return f"a video leaves out {others}; write %04d.npz to keep them"


class VideoWriter:
    """Streams frames to a .mp4, .webm, .gif or .webp, or to files such as frames/%04d.png.

    A video takes its name as the `with` block ends, and is discarded if that raises.
    """

    def __init__(
        self, path: str | os.PathLike[str], fps: float = 30, *, _drafts: Path | None = None
    ) -> None:
        self.path, self.fps = Path(path), float(Animation(fps=fps).fps or 30)
        check(self.path, self.fps)
        self._kind, self._numbered = self.path.suffix.lower(), Numbered.of(self.path)
        self._drafts, self._stack = _drafts, ExitStack()
        self._count, self._closed = 0, False
        self._outputs: list[str] = []
        self._warned: set[str] = set()

    def write(self, frame: Frame | ArrayLike) -> None:
        """Add a Frame, or sRGB bytes shaped (height, width, 3 or 4), with straight alpha."""
        if self._closed:
            raise InputError(f"{self.path}: is closed; write frames inside the with block")
        frame = frame if isinstance(frame, Frame) else Frame(rgba=_rgba(frame))
        self._outputs = pictures.outputs_in(frame._arrays())
        if self._numbered:
            self._numbered.check(frame._sources)
            self._numbered.write(self._count, frame._arrays(), frame._sources)
        else:
            self._encode(frame)
        self._count += 1

    def close(self) -> None:
        """Finish the video, as the end of a `with` block does."""
        if self._closed:
            return
        self._closed = True
        self._stack.close()
        if not self._count:
            raise InputError(f"{self.path}: has no frames; write at least one")
        if self._numbered and (stale := self._numbered.remove_from(self._count, self._outputs)):
            warn(f"{self.path}: removed {stale} later frames that an earlier run had left")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        if kind is None:
            self.close()
        else:  # the caller's own error is not to be reported as the encoder's
            self._closed = True
            self._stack.__exit__(_Abandoned, _Abandoned(), None)

    def _encode(self, frame: Frame) -> None:
        rgba = frame.picture()
        size = rgba.shape[1], rgba.shape[0]
        check(self.path, self.fps, size, frame._sources)
        if self._count and size != self._size:
            sizes = f"is {size[0]}x{size[1]}, not {self._size[0]}x{self._size[1]}"
            raise InputError(f"{self.path}: frame {self._count} {sizes}; keep to one size")
        self._size: ffmpeg.Size = size
        if len(self._outputs) > 1:
            self._warn(left_out(self._outputs))
        if self._kind == ".gif" and abs(100 / self.fps - round(100 / self.fps)) > 1e-6:
            short = int(100 / self.fps) * 10
            self._warn(
                f"GIF counts in hundredths of a second, so frames last {short} or "
                f"{short + 10} ms; use 20, 25 or 50 fps for an even pace"
            )
        pixels = self._for_mp4(rgba) if self._kind == ".mp4" else rgba
        with self._discarding_on_failure():
            if not self._count:
                draft = self._stack.enter_context(replacing(self.path, self._drafts))
                encoder = _ENCODERS[self._kind](draft, pixels.shape[1::-1], self.fps)
                self._feed = self._stack.enter_context(encoder)
            self._feed(pixels)

    @contextmanager
    def _discarding_on_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self._closed = True
            with self._stack:
                raise

    def _for_mp4(self, rgba: np.ndarray) -> np.ndarray:
        rgb, (height, width) = rgba[..., :3], rgba.shape[:2]
        if rgba[..., 3].min() < 255:
            self._warn("MP4 has no transparency, so it is laid on white; use .webm to keep it")
            rgb = pictures.on_white(rgba)
        if width % 2 or height % 2:
            even = f"{width + width % 2}x{height + height % 2}"
            self._warn(f"MP4 needs even sides, so {width}x{height} is padded to {even}")
            rgb = np.pad(rgb, ((0, height % 2), (0, width % 2), (0, 0)), mode="edge")
        return rgb

    def _warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warn(f"{self.path}: {message}")


def _rgba(picture: ArrayLike) -> np.ndarray:
    pixels = np.asarray(picture)
    if pixels.dtype != np.uint8 or pixels.shape[2:] not in ((3,), (4,)) or not pixels.size:
        given = f"{pixels.dtype} shaped {pixels.shape}"
        raise InputError(f"a frame cannot be {given}; give uint8 shaped (height, width, 3 or 4)")
    return np.pad(pixels, ((0, 0), (0, 0), (0, 4 - pixels.shape[2])), constant_values=255)
