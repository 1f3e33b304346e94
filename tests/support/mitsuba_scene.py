"""Direct light from a rectangle, by Mitsuba 3."""

import mitsuba as mi
import numpy as np

mi.set_variant("scalar_rgb")


def render(scene, size, samples):
    camera, (light,) = scene["camera"], scene["lights"]
    look_at = mi.ScalarTransform4f().look_at
    aim = look_at(light["position"], np.add(light["position"], light["direction"]), [0, 1, 0])
    radiance = np.pi * light["intensity"] / np.prod(light["size"])
    description = {
        "type": "scene",
        "integrator": {"type": "direct", "hide_emitters": True},
        "sensor": {
            "type": "perspective",
            "fov": 40,
            "fov_axis": "y",
            "to_world": look_at(camera["position"], camera["target"], [0, 1, 0]),
            "sampler": {"type": "multijitter"},
            "film": {
                "type": "hdrfilm",
                "width": size[0],
                "height": size[1],
                "rfilter": {"type": "box"},
            },
        },
        "light": {
            "type": "rectangle",
            "to_world": aim.scale([light["size"][0] / 2, light["size"][1] / 2, 1]),
            "emitter": {"type": "area", "radiance": {"type": "rgb", "value": float(radiance)}},
        },
    }
    for index, item in enumerate(scene["objects"]):
        properties = mi.Properties()
        properties["bsdf"] = mi.load_dict(
            {"type": "diffuse", "reflectance": {"type": "rgb", "value": 0.8}}
        )
        smooth = "normals" in item
        mesh = mi.Mesh(
            "", len(item["vertices"]), len(item["faces"]), properties, has_vertex_normals=smooth
        )
        buffers = mi.traverse(mesh)
        buffers["vertex_positions"] = np.ravel(item["vertices"]).astype("f4")
        buffers["faces"] = np.ravel(item["faces"]).astype("u4")
        buffers.update()
        description[f"part{index}"] = mesh
    return np.array(mi.render(mi.load_dict(description), spp=samples))
