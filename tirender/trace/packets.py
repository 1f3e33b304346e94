"""Camera rays for the next samples of a block.

Consecutive samples of a pixel form a packet, since their rays go nearly the same way.
"""

from tirender.bvh.trees import Entry
from tirender.device import lanes
from tirender.device.taichi import Lanes, Ref, i32, ti, tm
from tirender.shading import camera, environment, samplers
from tirender.trace import lens

_PIXEL, _APERTURE, _TIME, PURPOSES = range(4)  # what samples are drawn for here


@ti.dataclass
class Job:
    """What both tracers' jobs start with."""

    lens: lens.Lens
    entry: Entry
    sampler: samplers.Sampler
    corner: tm.ivec2  # of the bucket
    size: tm.ivec2
    shading: i32
    shadows: i32
    bounces: i32
    sky: environment.Sky


@ti.func
def no_rays() -> Lanes:
    return ti.Struct(
        origin=lanes.Vec3s(0.0), direction=lanes.Vec3s(0.0), travelled=lanes.Floats(0.0)
    )


@ti.func
def deal(
    job: Ref, block: tm.ivec2, start: i32, first_sample: i32, samples: i32, packet: Ref
) -> None:
    """Give the lanes the block's next samples, counted pixel by pixel from `start`."""
    for lane in range(lanes.WIDTH):
        owner = i32((start + lane + 0.5) * (1 / samples))
        pixel = lanes.pixel(block, owner)
        packet.owner[lane], packet.point[:, lane] = owner, ti.cast(pixel, ti.f32)
        packet.draws.pixel[lane] = samplers.pixel_key(job.sampler, pixel + job.corner)
        packet.draws.index[lane] = first_sample + start + lane - owner * samples
        packet.query.near[lane], packet.query.far[lane] = job.lens.near, job.lens.far
        packet.query.leaves[lane], packet.bounces[lane] = 0, 0
        packet.weight[:, lane], packet.rays.travelled[lane] = tm.vec4(1), 0
        packet.query.from_camera[lane] = 1


@ti.func
def shoot(job: Ref, trees: Ref, packet: Ref) -> None:
    """Choose each sample's place in its pixel, on the lens, and in time."""
    for purpose in range(_TIME + 1):
        wanted = tm.ivec3(1, job.lens.has_aperture, job.lens.moments > 1)
        if wanted[purpose]:
            columns = ti.select(purpose == _TIME, 1, job.sampler.columns)
            points = samplers.square(job.sampler, packet.draws, purpose, columns)
            if purpose == _PIXEL:
                for lane in range(lanes.WIDTH):
                    packet.point[:, lane] += ti.select(
                        job.sampler.samples > 1, points[:, lane], 0.5
                    )
                camera.aim(job.lens.camera, packet.point, packet.rays)
            elif purpose == _APERTURE:
                lens.defocus(job.lens, points, packet.rays)
            else:
                lens.expose(job.lens, trees, points, packet.rays, packet.query.moment)


@ti.func
def gather(packet: Ref, seen: Ref, total: Ref) -> None:
    """Add each sample's light to its pixel's."""
    if packet.owner[0] == packet.owner[lanes.WIDTH - 1]:
        for step in ti.static(range(1, lanes.WIDTH.bit_length())):  # in pairs, which vectorises
            for lane in range(lanes.WIDTH >> step):
                seen[:, lane] += seen[:, lane + (lanes.WIDTH >> step)]
        total[:, packet.owner[0]] += seen[:, 0]
    else:
        for lane in range(lanes.WIDTH):
            total[:, packet.owner[lane]] += seen[:, lane]
