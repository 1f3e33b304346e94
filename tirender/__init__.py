"""Pictures, depth and masks of 3D models, with no display and no OpenGL.

frame = tirender.render("chair.glb", size=(640, 480))
frame.save("chair.png")
"""

from tirender.baking.oven import bake
from tirender.errors import BackendError, Error, InputError, InputWarning, OutputError
from tirender.film.frame import Frame, Interrupted
from tirender.io.sources import load
from tirender.io.video import VideoWriter
from tirender.reels import Reel, animate, turntable
from tirender.renderer import Renderer, render
from tirender.scene.animation import Animation
from tirender.scene.camera import Camera
from tirender.scene.environment import Environment
from tirender.scene.lights import DirectionalLight, LineLight, PointLight, RectangleLight, SpotLight
from tirender.scene.material import Material
from tirender.scene.objects import Object
from tirender.scene.scene import Scene
from tirender.scene.settings import Settings
from tirender.scene.texture import Texture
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
