"""The ti.GUI window: pictures in, events out."""

import sys
import time
from typing import Any

import numpy as np
from PIL import Image

from tirender.app.preview.controls import Event
from tirender.app.preview.display import Size, refusal, window_size
from tirender.app.preview.overlay import Panel
from tirender.device.taichi import ti

_NOTCH = 120  # of the wheel
_BYTE_ORDER = "RGBA" if sys.platform == "darwin" else "BGRA"


class Window:
    def __init__(self, title: str, screen: Size) -> None:
        self._title = title.encode(errors="replace").decode()
        self._screen = screen
        self._gui: Any = None
        self.size = 0, 0

    def fit(self, picture: Size) -> None:
        """Open, or open again if pictures of this size need another window."""
        if (size := window_size(picture, self._screen)) == self.size:
            return
        self.close()
        # A fast GUI shows our bytes as they are; the other kind converts floats at every poll.
        try:
            self._gui, self.size = ti.GUI(self._title, size, fast_gui=True), size
        except RuntimeError:
            raise refusal("the display would not open a window") from None
        self._gui.fps_limit = None
        for _ in range(3):  # what is drawn before the desktop has placed the window is lost
            self._gui.core.update()
            time.sleep(0.05)

    def draw(self, picture: Image.Image, panels: list[Panel]) -> None:
        """It appears at the next poll. Pillow would take longer at this size than a draft does."""
        screen = self._gui.img.reshape(self.size[::-1])
        columns, rows = (
            (2 * np.arange(ours) + 1) * theirs // (2 * ours)
            for ours, theirs in zip(self.size, picture.size, strict=True)
        )
        _packed(picture).take(columns, axis=1).take(rows, axis=0, out=screen, mode="clip")
        for panel, left, top in panels:
            behind = screen[top : top + panel.height, left : left + panel.width]
            if behind.size:
                size = behind.shape[1], behind.shape[0]
                patch = Image.frombytes("RGBA", size, behind.tobytes(), "raw", _BYTE_ORDER)
                behind[:] = _packed(Image.alpha_composite(patch, panel.crop((0, 0, *size))))

    def poll(self) -> list[Event]:
        if not self._gui.running:
            return [Event("press", "Escape")]
        self._gui.core.update()  # `show` would also clear a canvas that we never use
        return [self._translated(event) for event in self._gui.get_events()]

    def _translated(self, event: Any) -> Event:
        if event.key == ti.GUI.EXIT:
            return Event("press", "Escape")
        if event.key == ti.GUI.WHEEL:
            return Event("wheel", notches=event.delta[1] / _NOTCH)
        kind = {ti.GUI.PRESS: "press", ti.GUI.RELEASE: "release"}.get(event.type, "move")
        place = event.pos[0] * self.size[0] / self.size[1], 1 - event.pos[1]
        return Event(kind, event.key, place, tuple(event.modifier))

    def close(self) -> None:
        if self._gui:
            self._gui.close()


def _packed(picture: Image.Image) -> np.ndarray:
    return np.frombuffer(picture.tobytes("raw", _BYTE_ORDER), np.uint32).reshape(picture.size[::-1])
