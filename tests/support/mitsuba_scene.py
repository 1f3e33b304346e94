"""Our scenes, as Mitsuba 3 describes them. Objects must be arrays in world space."""

import mitsuba as mi
import numpy as np

mi.set_variant("scalar_rgb")


def _rgb(value):
    return {"type": "rgb", "value": np.broadcast_to(value, 3).astype(float).tolist()}


def _bsdf(material):
    """Of a material that is only matte, only a mirror, or only glass."""
    width = material.get("roughness", 0) ** 2
    rough = {"distribution": "ggx", "alpha": width} if width else {}
    kind = "rough" * bool(width)
    if "transparency" in material:
        return {"type": f"{kind}dielectric", "int_ior": 1.5, "ext_ior": 1.0, **rough}
    inner = {"type": "diffuse", "reflectance": _rgb(material.get("color", 0.8))}
    if "reflectivity" in material:
        inner = {
            "type": f"{kind}conductor",
            "specular_reflectance": _rgb(material["reflectivity"]),
            **rough,
        }
    return {"type": "twosided", "inner": inner}


def _mesh(item):
    material, properties = item.get("material", {}), mi.Properties()
    properties["bsdf"] = mi.load_dict(_bsdf(material))
    if "emission" in material:
        properties["glow"] = mi.load_dict({"type": "area", "radiance": _rgb(material["emission"])})
    smooth = "normals" in item
    mesh = mi.Mesh(
        "", len(item["vertices"]), len(item["faces"]), properties, has_vertex_normals=smooth
    )
    buffers = mi.traverse(mesh)
    buffers["vertex_positions"] = np.ravel(item["vertices"]).astype("f4")
    buffers["faces"] = np.ravel(item["faces"]).astype("u4")
    buffers.update()
    return mesh


def _look_at(origin, target):
    ahead = np.subtract(target, origin)
    up = [0, 1, 0] if ahead[[0, 2]].any() else [0, 0, -1]
    return mi.ScalarTransform4f().look_at(list(map(float, origin)), list(map(float, target)), up)


def _rectangle(light):
    aim = _look_at(light["position"], np.add(light["position"], light["direction"]))
    return {
        "type": "rectangle",
        "to_world": aim.scale([light["size"][0] / 2, light["size"][1] / 2, 1]),
        "emitter": {
            "type": "area",
            "radiance": _rgb(np.pi * light["intensity"] / np.prod(light["size"])),
        },
    }


def load(scene, size, bounces=None):
    camera = scene["camera"]
    film = {"type": "hdrfilm", "width": size[0], "height": size[1], "rfilter": {"type": "box"}}
    integrator = (
        {"type": "direct"} if bounces is None else {"type": "path", "max_depth": bounces + 2}
    )
    description = {
        "type": "scene",
        "integrator": integrator | {"hide_emitters": "lights" in scene and bool(scene["lights"])},
        "sensor": {
            "type": "perspective",
            "fov": camera.get("fov", 40),
            "fov_axis": "y",
            "to_world": _look_at(camera["position"], camera["target"]),
            "sampler": {"type": "multijitter"},
            "film": film,
        },
    }
    description |= {
        f"light{n}": _rectangle(light) for n, light in enumerate(scene.get("lights", ()))
    }
    description |= {f"part{n}": _mesh(item) for n, item in enumerate(scene["objects"])}
    if "environment" in scene:  # the middle of its panorama is behind ours
        description["sky"] = {
            "type": "envmap",
            "bitmap": mi.Bitmap(np.asarray(scene["environment"]["image"], "f4")),
            "to_world": mi.ScalarTransform4f().rotate([0, 1, 0], 180),
        }
    return mi.load_dict(description)


def render(scene, size, samples, bounces=None):
    return np.array(mi.render(load(scene, size, bounces), spp=samples))
