"""How long a scene plays, and in how many frames."""

from typing import Annotated

from pydantic import Field

from tirender.scene.table import Table
from tirender.scene.values import Number, Positive

Rate = Annotated[Number, Field(ge=0.01, le=1000)]


class Animation(Table):
    """The length and rate of a video."""

    duration: Positive | None = None
    """In seconds; by default until the last key, or the end of a model's animation."""
    fps: Rate | None = None
    """Frames a second; by default 30."""
