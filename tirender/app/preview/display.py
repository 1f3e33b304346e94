"""Whether a window can open, and at what size. Taichi crashes on a display that it cannot use."""

import ctypes
import os
import sys

from tirender.errors import BackendError

Size = tuple[int, int]

_USUAL_SCREEN = 1920, 1080
_SMALLEST_WINDOW = 480, 320  # the overlay needs this much
_SCREEN_SHARE = 0.9  # the rest is for the title bar and the desktop's panels


def screen_size() -> Size:
    if sys.platform in ("darwin", "win32"):
        return _USUAL_SCREEN
    if not (name := os.environ.get("DISPLAY")):
        raise refusal("there is no display for a window (DISPLAY is not set)")
    try:
        x11 = ctypes.CDLL("libX11.so.6")
    except OSError:
        raise refusal("a window needs libX11, which is not installed") from None
    x11.XOpenDisplay.restype = ctypes.c_void_p
    if not (display := ctypes.c_void_p(x11.XOpenDisplay(None))):
        raise refusal(f"the display {name!r} cannot be opened")
    if (depth := x11.XDefaultDepth(display, 0)) != 24:
        raise refusal(f"the display {name!r} has {depth}-bit colour, and a window needs 24")
    # The connection stays open: a server that loses its last client resets, and refuses the next.
    return x11.XDisplayWidth(display, 0), x11.XDisplayHeight(display, 0)


def refusal(cause: str) -> BackendError:
    return BackendError(f"{cause}; use tirender render to write a picture instead")


def window_size(picture: Size, screen: Size) -> Size:
    """The picture's size, unless that is too small to read or too large for the screen."""
    least = max(limit / side for limit, side in zip(_SMALLEST_WINDOW, picture, strict=True))
    most = min(limit / side for limit, side in zip(screen, picture, strict=True))
    scale = max(least, 1)
    return scaled(picture, scale if scale <= most else most * _SCREEN_SHARE)


def scaled(size: Size, scale: float) -> Size:
    return max(round(size[0] * scale), 1), max(round(size[1] * scale), 1)
