"""A turntable from Python: python scripts/turntable.py MODEL [VIDEO]"""

import sys

import tirender


def main(model: str, video: str = "turntable.mp4") -> None:
    reel = tirender.turntable(model, frames=50, fps=25, size=(480, 360), ground=True)
    with tirender.VideoWriter(video, fps=reel.fps) as writer:
        for frame in reel:
            writer.write(frame)
    print(video)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
