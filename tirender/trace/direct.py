"""Light that comes straight from the lights, with a shadow ray to a point on each."""

from tirender.bvh import shadow
from tirender.device import lanes, records
from tirender.device.taichi import Lanes, Ref, i32, ti
from tirender.shading import catcher, emitters, environment, lights, reflection, samplers, surface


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
            in_order = light.shape == lights.LINE or light.shape == lights.GLINTS
            columns = ti.select(in_order, 1, job.sampler.columns)
            points = samplers.square(job.sampler, packet.draws, purpose + index, columns)
        # The point itself comes first, for its shadow. Phong shading needs no other site.
        from_sky, skylight = light.shape >= lights.DOME, lanes.Vec3s(0.0)
        per_point = job.shading == surface.PHONG or catcher.catches(hits.part) or from_sky
        others = ti.select(per_point, 0, reflection.site_count(job.shading))
        for site in range(-1, others):
            shading = ti.select(site < 0, surface.PHONG, job.shading)
            converges = job.lens.camera.converges
            reflection.place_sites(
                shading, site, hits.triangles, converges, packet.rays, hits.surface, sites
            )
            if from_sky:
                skylight = _sample_sky(job.sky, scene.texels, light, hits.surface, points, beams)
            else:
                emitters.sample(light, sites.position, points, beams)
            if site < 0 and job.shadows and light.casts_shadows:
                visible = shadow.visibility(
                    scene, trees, job.entry, job.shading, light, beams, packet.query.moment, hits
                )
            if site < 0 and catcher.catches(hits.part):
                catcher.invert(visible)
            if from_sky:
                for lane in range(lanes.WIDTH):
                    matte = reflection.matte(hits.part.material, hits.surface, lane)
                    radiance[:, lane] += matte * skylight[:, lane] * visible[:, lane]
            elif site >= 0 or others == 0:
                reflection.add_light(
                    light, beams, visible, hits.part.material, hits.surface.paint, sites, radiance
                )


@ti.func
def _sample_sky(sky: Ref, texels: Ref, light: Ref, spot: Ref, points: Ref, beams: Ref) -> Lanes:
    beams.strength, arriving = lanes.Floats(1.0), lanes.Vec3s(0.0)
    if light.shape == lights.DOME:
        arriving = environment.sample_dome(sky, texels, spot, points, beams)
    else:
        arriving = environment.sample_glints(sky, texels, spot, points, beams)
    return arriving
