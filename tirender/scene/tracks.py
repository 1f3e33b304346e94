"""Motion that comes from a model file, which keys cannot describe."""

from typing import Protocol, TypeAlias

import numpy as np

ClipChoice: TypeAlias = int | str | None  # an index or a name; None, or one it lacks, for the usual


class Track(Protocol):
    """How a file's animations move one object, camera or light. It must survive pickling."""

    @property
    def deforms(self) -> bool:
        """Whether it changes an object's arrays, and not only its place."""

    @property
    def seconds(self) -> float:
        """The length of the usual clips."""

    def values(self, clip: ClipChoice, times: np.ndarray) -> dict[str, np.ndarray]:
        """Placement keys with a row for each time: `pose`, `position` or `direction`.

        An object has `motion` instead, a matrix that comes before its own placement.
        """

    def arrays(self, clip: ClipChoice, time: float) -> dict[str, np.ndarray]:
        """If it deforms: `vertices`, and any `normals` and `tangents`."""
