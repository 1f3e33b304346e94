"""The public names that a render needs, which the package hands out on first use."""

from tirender.errors import BackendError, Error, InputError, InputWarning, OutputError
from tirender.io.frame import Frame, Interrupted
from tirender.io.sources import load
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
