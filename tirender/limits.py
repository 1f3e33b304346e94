"""The most that tirender takes. Each is checked against what a file promises, before allocating."""

from tirender.errors import InputError

TRIANGLES = 50_000_000  # that are stored; a point or a line counts as two
VERTICES = 80_000_000
DRAWN_TRIANGLES = 2**31 - 2**20  # with repeats. Ids are 32-bit, and kernels count a little past
PARTS = 250_000  # meshes in place, with repeats
NESTING = 1000  # levels of a file's nodes
IMAGE_SIDE = 16384
LIGHTS = 4096
UNPACKED_BYTES = 4 * 2**30  # of an archive
ARCHIVE_MEMBERS = 100_000


def check(count: float, limit: int, things: str, remedy: str) -> None:
    if count > limit:
        raise InputError(f"needs {count:,.0f} {things}, and the limit is {limit:,}; {remedy}")


def check_image(width: int, height: int) -> None:
    check(max(width, height), IMAGE_SIDE, "pixels a side", "scale the image down")
    if min(width, height) < 1:
        raise InputError("has no pixels; use another image")
