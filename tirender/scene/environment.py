"""Light that arrives from all around, from far away."""

from tirender.scene.table import Table
from tirender.scene.texture import Image
from tirender.scene.values import Color, NotNegative, Number


class Environment(Table):
    """Its radiance is `color` times `image` times `intensity`."""

    color: Color = (1.0, 1.0, 1.0)
    """Its radiance, or a tint for the image."""
    image: Image | None = None
    """An equirectangular panorama whose middle is straight ahead of the front view."""
    intensity: NotNegative = 1.0
    """Multiplies its radiance."""
    rotate: Number = 0.0
    """Degrees anticlockwise about the upward axis."""
