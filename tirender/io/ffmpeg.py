"""MP4, WebM and GIF, from the ffmpeg that comes with imageio. Failures are raised as OSError."""

import re
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

import numpy as np

Size = tuple[int, int]
Feed = Callable[[np.ndarray], None]  # takes the next frame's bytes

# Left alone, ffmpeg converts with BT.601 and players assume BT.709. The curve is tagged as the
# sRGB that it is, since QuickTime brightens a video that is tagged with BT.709's.
_TO_BT709 = (
    "scale=out_color_matrix=bt709:out_range=tv:flags=bicubic+accurate_rnd+full_chroma_int,"
    "format={},"
    "setparams=colorspace=bt709:color_primaries=bt709:color_trc=iec61966-2-1:range=tv"
)
_H264 = "-c:v libx264 -crf 17 -movflags +faststart+write_colr -f mp4"
_VP9 = "-c:v libvpx-vp9 -crf 24 -b:v 0 -cpu-used 4 -row-mt 1 -auto-alt-ref 0 -f webm"
_DITHER = "paletteuse=dither=bayer:bayer_scale=4"  # error diffusion would crawl between frames


def mp4(path: Path, size: Size, fps: float) -> AbstractContextManager[Feed]:
    """Takes RGB frames with even sides."""
    colors = _TO_BT709.format("yuv420p")
    return _running(*_piped("rgb24", size, fps), "-vf", colors, *_H264.split(), path)


def webm(path: Path, size: Size, fps: float) -> AbstractContextManager[Feed]:
    colors = _TO_BT709.format("yuva420p")
    return _running(*_piped("rgba", size, fps), "-vf", colors, *_VP9.split(), path)


@contextmanager
def gif(path: Path, size: Size, fps: float) -> Iterator[Feed]:
    """One palette for all frames keeps colours from flickering, so the frames wait on disk."""
    with tempfile.TemporaryDirectory(prefix=".", dir=path.parent) as folder:
        frames, palette = Path(folder, "frames"), Path(folder, "palette")
        with _running(*_piped("rgba", size, fps), "-c:v", "ffv1", "-f", "nut", frames) as feed:
            yield feed
        _run("-i", frames, "-vf", "palettegen", "-c:v", "png", "-f", "image2pipe", palette)
        inputs = "-i", frames, "-f", "png_pipe", "-i", palette
        _run(*inputs, "-lavfi", _DITHER, "-loop", "0", "-f", "gif", path)


def _piped(layout: str, size: Size, fps: float) -> list[str]:
    shape = f"-pixel_format {layout} -video_size {size[0]}x{size[1]} -framerate {fps!r}"
    return f"-f rawvideo {shape} -i pipe:0".split()


def _run(*arguments: str | Path) -> None:
    with _running(*arguments):
        pass


def _program() -> str:
    import imageio_ffmpeg

    try:
        return imageio_ffmpeg.get_ffmpeg_exe()
    except RuntimeError:
        raise OSError("imageio-ffmpeg has no ffmpeg for this system") from None


@contextmanager
def _running(*arguments: str | Path) -> Iterator[Feed]:
    # With its protocol spelt out, no path can be taken for an option or an address.
    words = [f"file:{word}" if isinstance(word, Path) else word for word in arguments]
    command = [_program(), "-nostdin", "-y", "-xerror", "-loglevel", "error", *words]
    with tempfile.TemporaryFile() as log:  # a pipe could fill up and stall it
        # With Python's signals, a limit on file size is an error that it explains, not its death.
        process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=log, stderr=log, restore_signals=False
        )
        pipe = process.stdin
        assert pipe

        def failure() -> OSError:
            status = process.wait()
            log.seek(0)
            cause = log.readline().decode(errors="replace").strip() or f"status {status}"
            return OSError("ffmpeg failed: " + re.sub(r"^(\[.*?\] )+", "", cause))

        def feed(pixels: np.ndarray) -> None:
            try:
                pipe.write(pixels.tobytes())
            except OSError:
                raise failure() from None

        try:
            yield feed
            with suppress(OSError):
                pipe.close()
            if process.wait():
                raise failure()
        finally:
            process.kill()
            process.wait()
            with suppress(OSError):
                pipe.close()
