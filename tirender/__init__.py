"""Pictures, depth and masks of 3D models, with no display and no OpenGL.

frame = tirender.render("chair.glb", size=(640, 480))
frame.save("chair.png")
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tirender._api import *
    from tirender.baking.oven import bake
    from tirender.io.video import VideoWriter
    from tirender.reels import Reel, animate, turntable
    from tirender.sheets.comparison import compare

__version__ = "0.1.0"

__all__ = [
    "Animation",
    "BackendError",
    "Camera",
    "DirectionalLight",
    "Environment",
    "Error",
    "Frame",
    "InputError",
    "InputWarning",
    "Interrupted",
    "LineLight",
    "Material",
    "Object",
    "OutputError",
    "PointLight",
    "RectangleLight",
    "Reel",
    "Renderer",
    "Scene",
    "Settings",
    "SpotLight",
    "Texture",
    "VideoWriter",
    "animate",
    "bake",
    "compare",
    "load",
    "render",
    "turntable",
]

# The names that are not in `_api`, and their modules.
_ELSEWHERE = {
    "Reel": "reels",
    "VideoWriter": "io.video",
    "animate": "reels",
    "bake": "baking.oven",
    "compare": "sheets.comparison",
    "turntable": "reels",
}


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Importing is put off, so that the command can answer Ctrl-C from its first moment."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = _import_module(f"{__name__}.{_ELSEWHERE.get(name, '_api')}")
        return globals().setdefault(name, getattr(module, name))
