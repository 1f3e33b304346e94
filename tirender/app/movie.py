"""`turntable` and `animate`: render the frames that are missing, then encode them all."""

from pathlib import Path

import numpy as np
from PIL import Image

from tirender.app import progress
from tirender.app.checkpoint import Checkpoint
from tirender.app.crew import Setup, ahead
from tirender.app.messages import Say
from tirender.errors import OutputError, warn
from tirender.io import pictures, readable, video
from tirender.io.numbered import Numbered
from tirender.reels import Reel, animate, turntable

_REELS = {"turntable": turntable, "animate": animate}


def make(
    kind: str,
    source: Path,
    output: Path,
    frames: int | None,
    fps: float | None,
    setup: Setup,
    say: Say,
) -> list[Path]:
    """Returns the files that it wrote."""
    video.check(output)
    renderer, numbered = setup.renderer(source), Numbered.of(output)
    settings = renderer._settings
    outputs, sources = settings.outputs, renderer._files(settings)
    if not numbered and len(outputs) > 1:
        warn(f"{output}: {video.left_out(outputs)}")
        outputs = tuple(name for name in outputs if name == readable.shown(outputs))
    reel = _REELS[kind](
        renderer, frames=frames, fps=fps, outputs=pictures.outputs_for(output, outputs)
    )
    video.check(output, reel.fps, settings.size, sources)
    renderer._backdrop(settings)  # the last thing that can be wrong with the input
    if numbered and kind == "turntable" and frames and fps:
        warn("fps has no effect on a turntable's numbered frames when frames is given")

    fingerprint = setup.fingerprint(sources, kind, len(reel), reel.fps)
    kept = Checkpoint(output, outputs, fingerprint, say)
    try:
        _render(reel, kept, setup, say)
        if not numbered:
            _encode(reel, kept, output)
        kept.finish()
    finally:
        kept.leave()
    return (
        [p for i in range(len(reel)) for p in numbered.files(i, outputs)] if numbered else [output]
    )


def _render(reel: Reel, kept: Checkpoint, setup: Setup, say: Say) -> None:
    if not (missing := range(kept.resume(len(reel)), len(reel))):
        return
    with setup.crew(say) as crew, progress.bar("rendering") as report:
        for index, pending in ahead(((i, crew.start(reel, i)) for i in missing), crew):
            kept.add(index, len(reel), pending())
            report((index + 1) / len(reel))


def _encode(reel: Reel, kept: Checkpoint, output: Path) -> None:
    writer = video.VideoWriter(output, reel.fps, _drafts=kept.folder)
    with progress.bar("encoding") as report, writer:
        for index in range(len(reel)):
            writer.write(_read(kept.frames.path(index)))
            report((index + 1) / len(reel))


def _read(path: Path) -> np.ndarray:
    try:
        with Image.open(path) as picture:
            return np.asarray(picture.convert("RGBA"))
    except (OSError, SyntaxError):  # as a power cut can leave it
        path.unlink(missing_ok=True)
        raise OutputError(f"{path}: this kept frame is damaged; run the command again") from None
