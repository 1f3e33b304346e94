"""Light that comes straight from the lights, with a shadow ray to a point on each."""

from tirender.bvh import traverse
from tirender.device import lanes, records
from tirender.device.fastmath import dot
from tirender.device.taichi import Lanes, Ref, i32, ti
from tirender.shading import camera, emitters, lights, reflection, samplers, surface


@ti.func
def add_lights(
    job: Ref,
    scene: Ref,
    trees: Ref,
    lamps: Ref,
    packet: Ref,
    purpose: i32,
    hits: Ref,
    radiance: Ref,
) -> None:
    sites, beams = reflection.no_sites(), lights.no_beams()
    for index in range(job.first_light, job.end_light):
        light = records.read(lights.Light, lamps, index)
        points, visible = lanes.Vec2s(0.0), lanes.Vec3s(1.0)
        if light.shape != lights.POINT:
            columns = ti.select(light.shape == lights.LINE, 1, job.sampler.columns)
            points = samplers.square(job.sampler, packet.draws, purpose + index, columns)
        # The point itself comes first, for its shadow. Phong shading needs no other site.
        others = ti.select(job.shading == surface.PHONG, 0, reflection.site_count(job.shading))
        for site in range(-1, others):
            shading = ti.select(site < 0, surface.PHONG, job.shading)
            converges = job.lens.camera.converges
            reflection.place_sites(
                shading, site, hits.triangles, converges, packet.rays, hits.surface, sites
            )
            emitters.sample(light, sites.position, points, beams)
            if site < 0 and job.shadows and light.casts_shadows:
                visible = _visibility(job, scene, trees, light, beams, packet.query.moment, hits)
            if site >= 0 or others == 0:
                reflection.add_light(
                    light, beams, visible, hits.part.material, hits.surface.color, sites, radiance
                )


@ti.func
def _visibility(
    job: Ref, scene: Ref, trees: Ref, light: Ref, beams: Ref, moments: Ref, hits: Ref
) -> Lanes:
    rays, query = camera.no_rays(), traverse.no_query()
    query.moment, query.passed = moments, lanes.Vec3s(1.0)
    wanted, grazes = 0, 0
    for lane in range(lanes.WIDTH):
        toward, normal = beams.toward[:, lane], hits.surface.face_normal[:, lane]
        faces = (dot(hits.surface.normal[:, lane], toward) > 0) & (beams.strength[lane] > 0)
        needed = ti.select(faces | (job.shading == surface.GOURAUD), hits.taken[lane], 0)
        rays.origin[:, lane] = hits.surface.position[:, lane] + normal * hits.clear[lane]
        rays.direction[:, lane] = toward
        query.far[lane] = ti.select(needed, 1.0, traverse.IDLE)
        # A light behind the triangle itself, though in front of its shading normal, is hidden.
        query.leaves[lane] = ti.select(dot(normal, toward) > 0, hits.id[lane], 0)
        wanted |= needed
        grazes |= ti.select(surface.grazing(dot(normal, toward)) > 0, needed, 0)
    if grazes:
        for lane in range(lanes.WIDTH):
            share = surface.grazing(dot(hits.surface.face_normal[:, lane], beams.toward[:, lane]))
            rays.origin[:, lane] += surface.bulge(hits.triangles, hits.surface, lane) * share
    if wanted:
        _reach_light(light, beams, hits.surface.position, rays, query)
        traverse.search(scene, trees, job.entry, rays, traverse.CULL_NONE, query, True)
    for lane in range(lanes.WIDTH):
        query.passed[:, lane] *= ti.select(query.id[lane] == 0, 1.0, 0.0)
    return query.passed


@ti.func
def _reach_light(light: Ref, beams: Ref, positions: Ref, rays: Ref, query: Ref) -> None:
    """End just short of the light, so that a wall that it lies on does not block it."""
    for lane in range(lanes.WIDTH):
        whole = beams.toward[:, lane] * beams.distance[lane] + (
            positions[:, lane] - rays.origin[:, lane]
        )
        aims = (light.local > 0) & (beams.distance[lane] > 0)
        rays.direction[:, lane] = ti.select(aims, whole, rays.direction[:, lane])
        end = ti.select(light.local > 0, ti.select(aims, 0.9999, traverse.IDLE), traverse.ENDLESS)
        query.far[lane] = ti.select(query.far[lane] > 0, end, traverse.IDLE)
