"""Reading videos back."""

import imageio_ffmpeg
import numpy as np
from PIL import Image, ImageSequence


def decoded(path):
    """RGBA frames, as one array."""
    if str(path).endswith((".gif", ".webp")):
        with Image.open(path) as video:
            return np.array([frame.convert("RGBA") for frame in ImageSequence.Iterator(video)])
    decoder = ["-c:v", "libvpx-vp9"] if str(path).endswith(".webm") else []  # the one with alpha
    about, *frames = imageio_ffmpeg.read_frames(
        f"file:{path}", "rgba", bits_per_pixel=32, input_params=decoder
    )
    return np.frombuffer(b"".join(frames), np.uint8).reshape(-1, *about["size"][::-1], 4)
