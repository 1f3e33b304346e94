"""Lanes: how one source runs as vector instructions on a CPU and as threads on a GPU.

A thread works on WIDTH items at once: 16 on the CPU and 1 on a GPU. Values live in local arrays
with a column for each lane, and LLVM vectorises a `for lane in range(lanes.WIDTH)` loop that
touches only those. So load from memory in a loop of its own, choose with `ti.select`, and take
`pow` from `fastmath`. A whole vector is loaded from or stored to a field in one assignment.

The names below change with the backend, so always write `lanes.WIDTH`.
"""

from typing import Any

from tirender.device.taichi import Ref, i32, ti, tm

SIDE = 1  # a block of SIDE x SIDE pixels fills the lanes
SIDE_BITS = 0
WIDTH = 1
RUN = 1  # how many blocks of a row one thread takes
BLOCK_DIM = 1  # how many loop iterations Taichi hands out at a time
THREADS = 0  # in every launch of a large kernel; 0 for as many as there is work for

Floats: Any = None
Ints: Any = None
Vec2s: Any = None
Vec3s: Any = None
Vec4s: Any = None
IVec2s: Any = None
IVec4s: Any = None
CornerVec3s: Any = None  # three columns for each lane, at lane + corner * WIDTH
CornerVec4s: Any = None
CornerInts: Any = None


def configure(on_cpu: bool, workgroup: int, fixed_threads: int) -> None:
    global SIDE, WIDTH, RUN, BLOCK_DIM, Floats, Ints, Vec2s, Vec3s, Vec4s, IVec2s, IVec4s
    global THREADS, SIDE_BITS, CornerVec3s, CornerVec4s, CornerInts
    SIDE_BITS, RUN, BLOCK_DIM = (2, 512, 1) if on_cpu else (0, 1, workgroup)
    SIDE, THREADS = 1 << SIDE_BITS, fixed_threads
    WIDTH = SIDE * SIDE
    Floats, Ints = (ti.types.vector(WIDTH, kind) for kind in (ti.f32, ti.i32))
    Vec2s, Vec3s, Vec4s = (ti.types.matrix(rows, WIDTH, ti.f32) for rows in (2, 3, 4))
    IVec2s, IVec4s = (ti.types.matrix(rows, WIDTH, ti.i32) for rows in (2, 4))
    CornerVec3s, CornerVec4s = (ti.types.matrix(rows, 3 * WIDTH, ti.f32) for rows in (3, 4))
    CornerInts = ti.types.vector(3 * WIDTH, ti.i32)


def blocks(pixels: int) -> int:
    """How many blocks it takes to span this many pixels."""
    return -(-pixels // SIDE)


def count(size: tuple[int, int]) -> int:
    """How many blocks a picture has."""
    return blocks(size[0]) * blocks(size[1])


@ti.func
def threads(items: Ref) -> Any:
    """The length of a large kernel's parallel loop, which skips those past its items.

    Unless that is a constant, Vulkan starts 131,072 threads, and a software driver takes even the
    idle ones through the whole kernel.
    """
    return THREADS if ti.static(THREADS) else items


@ti.func
def pixel(block: tm.ivec2, lane: i32) -> tm.ivec2:
    return block * SIDE + tm.ivec2(lane & (SIDE - 1), lane >> SIDE_BITS)


def runs(size: tuple[int, int]) -> int:
    """How many runs of blocks a picture has."""
    return -(-blocks(size[0]) // RUN) * blocks(size[1])


@ti.func
def run_of_blocks(run: i32, size: tm.ivec2) -> Any:
    """A run's row of blocks, its first column, and the column after its last."""
    columns = (size.x + SIDE - 1) // SIDE
    per_row = (columns + RUN - 1) // RUN
    first = run % per_row * RUN
    return run // per_row, first, ti.min(first + RUN, columns)


@ti.func
def nth_block(index: i32, size: tm.ivec2) -> tm.ivec2:
    columns = (size.x + SIDE - 1) // SIDE
    return tm.ivec2(index % columns, index // columns)


@ti.func
def place(block: tm.ivec2, lane: i32, size: tm.ivec2) -> i32:
    """A lane's index in a picture that is stored row by row; -1 if it is beyond the edge."""
    at = pixel(block, lane)
    return ti.select((at.x < size.x) & (at.y < size.y), at.y * size.x + at.x, -1)


@ti.func
def index_of(at: tm.ivec2, row_stride: i32) -> i32:
    """A pixel's place in a picture that is stored block by block, as `split` takes it."""
    block, within = at >> SIDE_BITS, at & (SIDE - 1)
    return (block.y * row_stride + block.x) * WIDTH + within.y * SIDE + within.x


@ti.func
def split(index: i32) -> Any:
    """The block and the lane."""
    return index >> (2 * SIDE_BITS), index & (WIDTH - 1)


@ti.func
def one_by_one(index: i32) -> i32:
    """Never true. A loop that may break on it loads from memory with plain instructions.

    LLVM would otherwise choose gather instructions, which many CPUs run several times slower.
    """
    return index < 0


@ti.func
def greatest(values: Ref) -> i32:
    """The largest of some integers that are not negative. Of flags, whether any is set."""
    result = 0
    for lane in range(WIDTH):
        result = ti.max(result, values[lane])
    return result


@ti.func
def lowest(bits: i32) -> i32:
    """The place of the lowest bit that is set."""
    return tm.popcnt((bits & -bits) - 1)
