import json
import math
import random
import struct
import sys
import tracemalloc
import warnings
from urllib.parse import quote_from_bytes

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tirender
from tests.support.gltf import (
    CORNERS,
    INDICES,
    TEXCOORDS,
    Gltf,
    chunk,
    data_uri,
    encode_image,
    glb,
)
from tirender import limits
from tirender.errors import InputError, InputWarning
from tirender.io.models import read_model
from tirender.stage import motion
from tirender.stage.stage import Stage

PIXELS = np.arange(16, dtype=np.uint8).reshape(2, 2, 4) * 17
QUARTER_TURN = [0, 0, math.sqrt(0.5), math.sqrt(0.5)]  # about Z
UP = [[0, 0, 1]] * 4
DRACO = "KHR_draco_mesh_compression"


@pytest.fixture
def read(tmp_path):
    """The Model of a Gltf, a document, or a file's bytes."""

    def read(source):
        path = tmp_path / "m.gltf"
        if isinstance(source, Gltf):
            source = glb(*source.chunks())
        path.write_bytes(source if isinstance(source, bytes) else json.dumps(source).encode())
        return read_model(path)

    return read


@pytest.fixture
def sample(shared):
    return lambda name: read_model(shared / "models/gltf" / name)


def showing(gltf, *primitives, **node):
    gltf.node(mesh=gltf.mesh(*primitives), **node)
    return gltf


def square(**keys):
    gltf = Gltf()
    return showing(gltf, gltf.quad(**keys))


def material_of(read, gltf=None, **material):
    gltf = gltf or Gltf()
    return read(showing(gltf, gltf.quad(material=material))).objects[0].material


def placed(item):
    matrix = np.array(item.matrix)
    return item.vertices @ matrix[:3, :3].T + matrix[:3, 3]


def pieces(model):
    return [piece for item in model.objects for piece in item.children or [item]]


# Nodes


def test_nodes_keep_the_files_order_and_inherit_placement(read):
    gltf = Gltf()
    mesh = gltf.mesh(gltf.quad(), name="tile")
    gltf.node(
        name="child", mesh=mesh, translation=[1, 0, 0], rotation=QUARTER_TURN, scale=[2, 1, 1]
    )
    gltf.node(mesh=mesh, children=[0], matrix=[3, 0, 0, 0, 0, 3, 0, 0, 0, 0, 3, 0, 0, 0, 5, 1])
    child, parent = read(gltf).objects
    assert (child.name, parent.name) == ("child", "tile")
    assert_allclose(placed(child)[2], [0, 6, 5], atol=1e-12)
    assert_allclose(placed(parent)[2], [3, 3, 5])
    assert child.vertices is parent.vertices and child.faces is parent.faces


def test_primitives_become_children_and_share_materials_and_images(read):
    gltf = Gltf()
    texture = gltf.texture(PIXELS)
    first = gltf.add("materials", emissiveTexture=texture)
    quads = [gltf.quad(material=m) for m in (first, first, {"normalTexture": texture})]
    (item,) = read(showing(gltf, *quads)).objects
    a, b, c = (child.material for child in item.children)
    assert a is b and a.emission_texture is c.normal_texture


@pytest.mark.parametrize(
    ("keys", "names"),
    [
        ({"scene": 1}, ["b", "c"]),
        ({"scene": None}, ["a"]),
        ({"scene": None, "scenes": None}, ["a", "b", "c"]),
        ({"scenes": [{"nodes": [2, 1, 1]}]}, ["b", "c"]),
        ({"scenes": None, "nodes": []}, ["tile"]),
    ],
)
def test_the_chosen_scene_is_shown(read, keys, names):
    gltf = Gltf(scenes=[{"nodes": [0]}, {"nodes": [1]}])
    mesh = gltf.mesh(gltf.quad(), name="tile")
    for name, children in (("a", []), ("b", [2]), ("c", [])):
        gltf.node(name=name, mesh=mesh, children=children)
    gltf.json |= keys
    assert [item.name for item in read(gltf).objects] == names


def test_a_node_with_two_parents_is_shown_under_each(read):
    gltf = square()
    for x in (1, 2):
        gltf.node(children=[0], translation=[x, 0, 0])
    assert [item.matrix[0][3] for item in read(gltf).objects] == [1, 2]


def chain(levels, copies=1):
    gltf = square()
    for below in range(levels - 1):
        gltf.node(children=[below] * copies, translation=[1, 0, 0])
    return gltf


def test_the_deepest_hierarchy_loads(read):
    assert read(chain(limits.NESTING)).objects[0].matrix[0][3] == limits.NESTING - 1


def cycle():
    gltf = chain(3)
    gltf.json["nodes"][1]["children"].append(2)
    return gltf


def promising(count, instances=1, meshes=1):
    gltf = Gltf()
    positions = gltf.add("accessors", componentType=5126, type="VEC3", count=count)
    for mesh in [gltf.mesh(gltf.primitive(positions)) for _ in range(meshes)] * instances:
        gltf.node(mesh=mesh)
    return gltf


def crowded():
    gltf = Gltf()
    mesh = gltf.mesh(*[gltf.quad()] * 501)
    for _ in range(500):
        gltf.node(mesh=mesh)
    return gltf


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (cycle, r"nodes\[[12]\].*cycle"),
        (lambda: chain(limits.NESTING + 1), "levels of nodes"),
        (lambda: chain(60, copies=2), "repeats of nodes"),
        (lambda: promising(10**12), "vertices, and the limit"),
        (lambda: promising(60_000_000, meshes=2), "vertices, and the limit"),
        (lambda: promising(60_000_000, instances=200), "triangles with repeats"),
        (crowded, "meshes in place"),
    ],
)
def test_what_would_explode_is_refused_before_allocating(read, make, message):
    gltf = make()
    read(square())  # so that imports are not counted
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read(gltf)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


# Primitives and accessors


@pytest.mark.parametrize("indexed", [False, True])
@pytest.mark.parametrize(
    ("mode", "primitive", "faces"),
    [
        (0, "points", [0, 1, 2, 3, 4]),
        (1, "lines", [[0, 1], [2, 3]]),
        (2, "lines", [[0, 1], [1, 2], [2, 3], [3, 4], [4, 0]]),
        (3, "lines", [[0, 1], [1, 2], [2, 3], [3, 4]]),
        (4, "triangles", [[0, 1, 2]]),
        (5, "triangles", [[0, 1, 2], [3, 2, 1], [2, 3, 4]]),
        (6, "triangles", [[1, 2, 0], [2, 3, 0], [3, 4, 0]]),
    ],
)
def test_every_mode(read, mode, primitive, faces, indexed):
    points = np.arange(24).reshape(8, 3)
    order = [7, 0, 5, 2, 3]
    gltf = Gltf()
    arrays = (points, order) if indexed else (points[order], None)
    (item,) = read(
        showing(gltf, gltf.primitive(*arrays, mode=mode, COLOR_0=arrays[0] / 32))
    ).objects
    rows = slice(None) if item.faces is None else item.faces
    assert item.primitive == primitive
    assert_array_equal(item.vertices[rows], points[order][faces])
    assert_array_equal(item.colors[rows], points[order][faces] / 32)


def test_interleaved_and_quantized_attributes(read):
    rows = np.zeros(4, [("at", "i2", 3), ("gap", "i2"), ("normal", "i1", 4), ("uv", "u1", 2)])
    rows["at"], rows["normal"], rows["uv"] = np.multiply(CORNERS, 300), [0, 0, -128, 9], [255, 51]
    gltf = Gltf(extensionsRequired=["KHR_mesh_quantization"])
    view = gltf.view(rows.tobytes(), byteStride=14)

    def column(offset, component, kind, **keys):
        layout = {"byteOffset": offset, "componentType": component, "type": kind}
        return gltf.add("accessors", bufferView=view, count=4, **layout, **keys)

    primitive = gltf.primitive(
        column(0, 5122, "VEC3"),
        INDICES,
        NORMAL=column(8, 5120, "VEC3", normalized=True),
        TEXCOORD_0=column(12, 5121, "VEC2", normalized=True),
        COLOR_0=gltf.accessor([[65535, 13107, 0, 26214]] * 4, "u2", normalized=True),
    )
    (item,) = read(showing(gltf, primitive)).objects
    assert_array_equal(item.vertices, rows["at"])
    assert_array_equal(item.normals, [[0, 0, -1]] * 4)
    assert_allclose(item.uvs, [[1, 0.8]] * 4)
    assert_allclose(item.colors, [[1, 0.2, 0, 0.4]] * 4)


def sparse(gltf, rows, values):
    indices = {"bufferView": gltf.view(bytes(rows)), "componentType": 5121}
    values = {"bufferView": gltf.view(np.float32(values).tobytes())}
    keys = {"count": len(rows), "indices": indices, "values": values}
    return gltf.add("accessors", componentType=5126, type="VEC3", count=4, sparse=keys)


def test_a_sparse_accessor_without_a_view_starts_from_zeros(read):
    gltf = Gltf()
    positions = sparse(gltf, [1, 3], [[1, 2, 3], [4, 5, 6]])
    (item,) = read(showing(gltf, gltf.primitive(positions, INDICES))).objects
    assert item.vertices.tolist() == [[0, 0, 0], [1, 2, 3], [0, 0, 0], [4, 5, 6]]


def test_without_normals_faces_are_flat_and_tangents_are_ignored(read):
    tangents = [[1, 0, 0, -1]] * 4
    (flat,) = read(square(TANGENT=tangents)).objects
    (smooth,) = read(square(TANGENT=tangents, NORMAL=UP)).objects
    assert (flat.crease_angle, flat.normals, flat.tangents) == (0, None, None)
    assert (smooth.normals.tolist(), smooth.tangents.tolist()) == (UP, tangents)


def test_triangles_with_a_nan_corner_are_dropped(read):
    gltf = Gltf()
    showing(gltf, gltf.primitive([*CORNERS[:3], [math.nan, 0, 0]], INDICES))
    with pytest.warns(InputWarning, match="NaN"):
        assert read(gltf).objects[0].faces.tolist() == [[0, 1, 2], [0, 0, 0]]


# The still pose


def test_default_morph_weights_apply_and_a_nodes_own_come_first(read):
    gltf = Gltf()
    lift = gltf.attributes(POSITION=UP, NORMAL=[[2, 0, 0]] * 4, TANGENT=[[0, 2, 0]] * 4)
    targets = [lift, {"POSITION": sparse(gltf, [0], [[4, 0, 0]])}]
    quad = gltf.quad(NORMAL=UP, TANGENT=[[1, 0, 0, -1]] * 4, targets=targets)
    mesh = gltf.mesh(quad, weights=[0.5, 0.25])
    gltf.node(mesh=mesh)
    gltf.node(mesh=mesh, weights=[0, 0])
    morphed, rest = read(gltf).objects
    assert morphed.vertices[:2].tolist() == [[0, -1, 0.5], [1, -1, 0.5]]
    assert (morphed.normals[0].tolist(), morphed.tangents[0].tolist()) == ([1, 0, 1], [1, 1, 0, -1])
    assert rest.vertices.tolist() == CORNERS


def skinned(joint=1):
    gltf = Gltf()
    still, turned = gltf.node(), gltf.node(rotation=QUARTER_TURN, scale=[2, 1, 1])
    bind = np.eye(4)
    bind[2, 3] = 4
    binds = gltf.accessor([np.eye(4), bind.T])
    quad = gltf.quad(
        NORMAL=[[0.6, 0.8, 0]] * 4,
        JOINTS_0=gltf.accessor([[0, 200, 0, 0]] * 4, "u1"),
        WEIGHTS_0=[[1, 0, 0, 0], [0, 0, 0, 0], [0.25, 0, 0, 0], [0, 0, 0, 0]],
        JOINTS_1=gltf.accessor([[joint, 0, 0, 0]] * 4, "u1"),
        WEIGHTS_1=[[0, 0, 0, 0], [1, 0, 0, 0], [0.25, 0, 0, 0], [0, 0, 0, 0]],
    )
    skin = gltf.add("skins", joints=[still, turned], inverseBindMatrices=binds)
    return showing(gltf, quad, skin=skin, translation=[50, 0, 0])


def test_joints_pose_a_skinned_mesh_and_its_own_node_does_not(read):
    (item,) = read(skinned()).objects
    assert_allclose(placed(item), [[-1, -1, 0], [1, 2, 4], [0, 1.5, 2], [-1, 1, 0]], atol=1e-6)
    assert_allclose(item.normals[1], np.divide([-0.8, 0.3, 0], math.hypot(0.8, 0.3)), atol=1e-6)


# Materials


def test_the_default_material_is_rough_white_metal(read):
    material = read(square()).objects[0].material
    assert (material.type, material.color) == ("pbr", (1, 1, 1))
    assert (material.metallic, material.roughness, material.double_sided) == (1, 1, False)


def test_factors_maps_and_extensions(read):
    gltf = Gltf()
    texture = gltf.texture(PIXELS)
    material = material_of(
        read,
        gltf,
        name="glass",
        doubleSided=True,
        pbrMetallicRoughness={
            "baseColorFactor": [0.001, 0.5, 1, 1],
            "metallicFactor": 0.25,
            "roughnessFactor": 0,
            "baseColorTexture": texture,
            "metallicRoughnessTexture": texture,
        },
        normalTexture={**texture, "scale": -2},
        occlusionTexture={**texture, "strength": 0.3},
        emissiveFactor=[1, 0.5, 0],
        extensions={
            "KHR_materials_emissive_strength": {"emissiveStrength": 8},
            "KHR_materials_ior": {"ior": 1.33},
            "KHR_materials_transmission": {
                "transmissionFactor": 0.9,
                "transmissionTexture": texture,
            },
        },
    )
    expected = {"name": "glass", "double_sided": True, "color": (0.001, 0.5, 1), "metallic": 0.25}
    expected |= {"roughness": 0, "normal_scale": -2, "occlusion_strength": 0.3, "ior": 1.33}
    expected |= {"emission": (8, 4, 0), "transparency": (0.9, 0.9, 0.9)}
    assert {key: getattr(material, key) for key in expected} == expected
    assert_array_equal(material.texture, PIXELS)
    for key, channel in zip(
        ("metallic", "roughness", "occlusion", "transparency"), "bgrr", strict=True
    ):
        found = getattr(material, f"{key}_texture")
        assert found.image is material.texture and found.channel == channel


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, ("opaque", 1, 0.5)),
        ({"alphaMode": "BLEND"}, ("blend", 0.5, 0.5)),
        ({"alphaMode": "MASK"}, ("mask", 1, 1)),
        ({"alphaMode": "MASK", "alphaCutoff": 0.125}, ("mask", 1, 0.25)),
        ({"alphaMode": "mask", "alphaCutoff": 0}, ("mask", 1, 0)),
        ({"alphaMode": "MASK", "alphaCutoff": 0.6}, ("mask", 0, 1)),
    ],
)
def test_alpha_modes_with_a_factor_of_a_half(read, keys, expected):
    material = material_of(read, pbrMetallicRoughness={"baseColorFactor": [1, 1, 1, 0.5]}, **keys)
    assert (material.alpha_mode, material.opacity, material.alpha_cutoff) == expected


def test_unlit_ignores_all_but_the_base_colour(read):
    material = material_of(read, emissiveFactor=[1, 1, 1], extensions={"KHR_materials_unlit": {}})
    assert (material.type, material.color, material.emission) == ("unlit", (1, 1, 1), (0, 0, 0))


def test_specular_glossiness_is_converted(read):
    def converted(gltf=None, **keys):
        return material_of(read, gltf, extensions={"KHR_materials_pbrSpecularGlossiness": keys})

    gold = converted(
        diffuseFactor=[0, 0, 0, 1], specularFactor=[1, 0.8, 0.3], glossinessFactor=0.75
    )
    paint = converted(diffuseFactor=[1, 0, 0, 1], specularFactor=[0, 0, 0])
    assert (gold.metallic, gold.roughness, paint.metallic, paint.color) == (1, 0.25, 0, (1, 0, 0))
    assert_allclose(gold.color, [1, 0.8, 0.3], atol=0.04)
    gltf = Gltf()
    texture = gltf.texture(PIXELS)
    mapped = converted(gltf, diffuseTexture=texture, specularGlossinessTexture=texture)
    assert (mapped.metallic, mapped.roughness) == (0, 1)
    assert_array_equal(mapped.roughness_texture, 255 - mapped.texture[..., 3])


def test_samplers(read):
    gltf = Gltf()
    odd = gltf.texture(
        PIXELS, {"wrapS": 33071, "wrapT": 33648, "magFilter": 9728, "minFilter": 9729}
    )
    usual = gltf.texture(PIXELS, {"wrapS": 10497, "magFilter": 9729, "minFilter": 9986})
    material = material_of(read, gltf, emissiveTexture=odd, normalTexture=usual)
    found = material.emission_texture
    assert (found.wrap, found.filter, found.mipmaps) == (("clamp", "mirror"), "nearest", False)
    assert isinstance(material.normal_texture, np.ndarray)


def looked_up(read, **transform):
    """Where the square's corners land in the image, in glTF's own coordinates."""
    gltf = Gltf()
    info = gltf.texture(PIXELS, extensions={"KHR_texture_transform": transform})
    (item,) = read(showing(gltf, gltf.quad(material={"emissiveTexture": info}))).objects
    texture = item.material.emission_texture
    turned = (item.uvs * texture.scale) @ [1, 1j] * np.exp(1j * math.radians(texture.rotate))
    return np.column_stack([texture.offset[0] + turned.real, 1 - texture.offset[1] - turned.imag])


def test_texture_transforms_match_the_specification(read):
    c, s = math.cos(0.7), math.sin(0.7)
    matrix = np.array([[c, s], [-s, c]]) @ np.diag([2, -3])
    found = looked_up(read, offset=[0.2, 0.4], rotation=0.7, scale=[2, -3])
    assert_allclose(found, TEXCOORDS @ matrix.T + [0.2, 0.4], atol=1e-6)
    # The extension's own example, which fixes the sign: it shows the lower left quadrant.
    found = looked_up(read, offset=[0, 1], rotation=math.pi / 2, scale=[0.5, 0.5])
    assert_allclose([found.min(axis=0), found.max(axis=0)], [[0, 0.5], [0.5, 1]], atol=1e-6)


@pytest.mark.parametrize("sets", [(0, 1), (1, 0), (1, 1), (2, 0), (1, 3), (3, 2)])
def test_any_two_uv_sets_can_be_used(read, sets):
    gltf = Gltf()
    override = {"KHR_texture_transform": {"texCoord": sets[1]}}
    material = {
        "normalTexture": gltf.texture(PIXELS, texCoord=sets[0]),
        "emissiveTexture": gltf.texture(PIXELS, extensions=override),
    }
    uvs = {f"TEXCOORD_{n}": [[n, 0.25]] * 4 for n in range(4)}
    (item,) = read(showing(gltf, gltf.quad(material=material, **uvs))).objects
    maps = item.material.normal_texture, item.material.emission_texture
    found = [(item.uvs, item.uvs2)[getattr(texture, "uv_set", 0)][0].tolist() for texture in maps]
    assert found == [[n, 0.75] for n in sets]


def test_a_third_uv_set_is_a_warning(read):
    gltf = Gltf()
    keys = ("normalTexture", "emissiveTexture", "occlusionTexture")
    maps = {key: gltf.texture(PIXELS, texCoord=n) for n, key in enumerate(keys)}
    with pytest.warns(InputWarning, match="occlusionTexture needs a third set"):
        assert material_of(read, gltf, **maps).occlusion_texture is None


def test_webp(read):
    gltf = Gltf(extensionsRequired=["EXT_texture_webp"])
    image = gltf.add("images", uri=data_uri(encode_image(PIXELS, "WEBP"), "image/webp"))
    texture = gltf.add("textures", extensions={"EXT_texture_webp": {"source": image}})
    material = material_of(read, gltf, emissiveTexture={"index": texture})
    assert_array_equal(material.emission_texture, PIXELS)


@pytest.mark.parametrize(
    ("image", "message"),
    [
        ({"uri": "gone.png"}, "gone.png"),
        ({"uri": data_uri(b"no picture")}, r"images\[0\]"),
        ({"uri": "data:;base64,A"}, r"images\[0\]"),
        ({}, r"images\[0\]"),
    ],
)
def test_a_missing_or_bad_image_is_a_warning(read, image, message):
    gltf = Gltf(images=[image], textures=[{"source": 0}])
    with pytest.warns(InputWarning, match=message):
        material = material_of(read, gltf, emissiveTexture={"index": 0}, emissiveFactor=[1, 1, 1])
    assert (material.emission_texture, material.emission) == (None, (0, 0, 0))


def test_an_unknown_extension_is_an_error_only_if_required(read):
    gltf = square()
    gltf.json["extensionsUsed"] = ["KHR_materials_sheen", "KHR_materials_ior"]
    with pytest.warns(InputWarning, match="uses 'KHR_materials_sheen', which"):
        read(gltf)
    gltf.json["extensionsRequired"] = ["EXT_meshopt_compression"]
    with pytest.raises(InputError, match="EXT_meshopt_compression"):
        read(gltf)


# Cameras, lights and clips


def test_cameras_come_in_node_order_without_scale(read):
    gltf = square()
    flat = {"xmag": 3, "ymag": 2, "znear": 0, "zfar": 9}
    gltf.add("cameras", type="orthographic", orthographic=flat, name="plan")
    gltf.add("cameras", type="perspective", perspective={"yfov": math.pi / 3, "znear": 0.1})
    gltf.node(camera=1, name="eye", translation=[1, 2, 3], rotation=QUARTER_TURN, scale=[-2, 3, 4])
    gltf.node(camera=0)
    eye, plan = read(gltf).cameras
    assert (eye.name, eye.fov, eye.near, eye.far) == ("eye", pytest.approx(60), 0.1, None)
    assert_allclose(eye.pose[:3], [[0, -1, 0, 1], [1, 0, 0, 2], [0, 0, 1, 3]], atol=1e-12)
    assert (plan.name, plan.projection, plan.height) == ("plan", "orthographic", 4)
    assert (plan.near, plan.far) == (None, 9)


def test_an_unusable_camera_is_a_warning(read):
    gltf = square()
    gltf.node(camera=gltf.add("cameras", type="perspective", perspective={"yfov": 0}))
    with pytest.warns(InputWarning, match=r"cameras\[0\]"):
        assert read(gltf).cameras == []


def test_lights_are_placed_and_converted_to_our_unit(read):
    gltf = square()
    gltf.light({"type": "directional", "intensity": math.pi}, rotation=[0, 1, 0, 0], scale=[5] * 3)
    gltf.light({"type": "point", "color": [1, 0, 0], "range": 7}, translation=[0, 0, 2])
    gltf.light({"type": "spot", "spot": {}}, translation=[0, 0, 3])
    sun, bulb, spot = (model := read(gltf)).lights
    assert (sun.type, sun.intensity, sun.direction) == ("directional", 1, pytest.approx((0, 0, 1)))
    assert (bulb.position, bulb.color, bulb.range) == ((0, 0, 2), (1, 0, 0), 7)
    assert (spot.intensity, spot.direction) == (1 / math.pi, (0, 0, -1))
    assert (spot.inner_angle, spot.outer_angle, spot.range, model.repairs) == (0, 45, None, [])


@pytest.mark.parametrize(("distance", "dimmed"), [(6, True), (300, False)])
def test_lights_that_would_wash_the_model_out_are_dimmed_alike(read, distance, dimmed):
    gltf = square()
    for candela in (54351, 5435.1):  # Blender's 1000 and 100 watts
        gltf.light({"type": "point", "intensity": candela}, translation=[0, 0, distance])
    key, fill = (model := read(gltf)).lights
    assert key.intensity == pytest.approx(10 * fill.intensity)
    assert key.intensity == pytest.approx(38 / 1.1 if dimmed else 54351 / math.pi)
    assert any("dimmed" in repair for repair in model.repairs) == dimmed


def test_too_many_lights_are_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "LIGHTS", 2)
    gltf = square()
    for _ in range(3):
        gltf.light({"type": "point"})
    with pytest.raises(InputError, match="3 lights, and the limit is 2"):
        read(gltf)


# Untidy and damaged files


def textured():
    gltf = Gltf()
    return showing(gltf, gltf.quad(material={"emissiveTexture": gltf.texture(PIXELS)}), name="é")


def with_length(data, at, change):
    (length,) = struct.unpack_from("<I", data, at)
    return data[:at] + struct.pack("<I", length + change) + data[at + 4 :]


def unpadded(gltf, padding):
    text = json.dumps(gltf.document()).encode()
    text += b" " * ((1 - len(text)) % 4)
    return glb(struct.pack("<I4s", len(text), b"JSON") + text + padding, gltf.chunks()[1])


def with_empty_primitives(gltf):
    nothing = gltf.add("accessors", componentType=5126, type="VEC3", count=0)
    gltf.json["meshes"][0]["primitives"] += [{"attributes": {}}, gltf.primitive(nothing)]
    gltf.node(mesh=gltf.mesh())
    return gltf


UNTIDY = {
    "mark": lambda g: g.text(ensure_ascii=False).encode("utf-8-sig"),
    "utf-16": lambda g: g.text(ensure_ascii=False).encode("utf-16"),
    "utf-16 without a mark": lambda g: g.text().encode("utf-16-be"),
    "white space": lambda g: f"\r\n {g.text(indent=chr(9))}\0".replace("\n", "\r").encode(),
    "1.0": lambda g: json.loads(g.text(), parse_int=float),
    "any mime": lambda g: g.document(uri=data_uri(g.binary, "x/y;z=1").rstrip("=")),
    "percent-encoded": lambda g: g.document(uri=f"data:,{quote_from_bytes(g.binary)}"),
    "long buffer": lambda g: g.document(uri=data_uri(g.binary), byteLength=9999),
    "no asset": lambda g: json.loads(g.text()) | {"asset": None},
    "empty primitives": with_empty_primitives,
    "padded": lambda g: glb(*g.chunks()) + bytes(37),
    "wrong total": lambda g: with_length(glb(*g.chunks()), 8, -12),
    "long chunk": lambda g: glb(g.chunks()[0], with_length(g.chunks()[1], 0, 8)),
    "unknown chunk": lambda g: glb(g.chunks()[0], chunk(b"XTRA", b"abcde"), g.chunks()[1]),
    "zeros after JSON": lambda g: glb(chunk(b"JSON", g.chunks()[0][8:] + bytes(4)), g.chunks()[1]),
    "unaligned": lambda g: unpadded(g, b""),
    "uncounted padding": lambda g: unpadded(g, b"   "),
}


@pytest.mark.parametrize("kind", UNTIDY)
def test_untidy_files_load_like_clean_ones(read, kind):
    (item,) = read(UNTIDY[kind](textured())).objects
    assert item.name == "é"
    assert (item.vertices.tolist(), item.faces.ravel().tolist()) == (CORNERS, INDICES)
    assert_array_equal(item.material.emission_texture, PIXELS)


def test_a_buffer_beside_the_model(read, tmp_path):
    gltf = square()
    document, path = gltf.document(uri="my%20data.bin"), tmp_path / "my data.bin"
    with pytest.raises(InputError, match=r"buffers\[0\].*data\.bin"):
        read(document)
    path.write_bytes(gltf.binary[:-8])
    with pytest.raises(InputError, match=r"buffers\[0\]: is cut short"):
        read(document)
    path.write_bytes(gltf.binary)
    assert path in read(document).files


def edited(place, value):
    document = owner = json.loads(textured().text())
    *steps, last = (int(step) if step.isdigit() else step for step in place.split("."))
    for step in steps:
        owner = owner[step]
    owner[last] = value
    return document


def bad_indices():
    gltf = Gltf()
    return showing(gltf, gltf.primitive(CORNERS, [0, 1, 4]))


def bad_sparse():
    gltf = Gltf()
    return showing(gltf, gltf.primitive(sparse(gltf, [9], [[1, 2, 3]])))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (edited("asset.version", "1.0"), "is glTF 1.0"),
        (with_length(glb(*square().chunks()), 4, -1), "is glTF 1,"),
        (glb(*square().chunks())[:15], "cut short within its GLB header"),
        (glb(*square().chunks())[:90], "cut short within its JSON"),
        (glb(*square().chunks())[:-9], r"buffers\[0\]: is cut short"),
        (square().text().encode()[:90], "JSON is damaged.*line 1"),
        (b"[" * 100_000, "nested too deeply"),
        (b"[]", "must be a JSON object"),
        (b"{}", "no triangles, lines or points"),
        (edited("nodes.0.mesh", -1), r"nodes\[0\].mesh: must be a whole number"),
        (edited("nodes.0.mesh", 1), r"nodes\[0\].mesh: refers to meshes\[1\]"),
        (edited("nodes.0.scale", [1, math.nan, 1]), r"nodes\[0\].scale"),
        (edited("meshes.0.primitives.0.mode", 7), r"primitives\[0\].mode"),
        (edited("accessors.0.count", 5), r"accessors\[0\]: needs 60 bytes"),
        (edited("accessors.1.count", 3), "TEXCOORD_0: has 3 elements for 4 vertices"),
        (edited("accessors.0.type", "VEC2"), r"accessors\[0\].type"),
        (edited("bufferViews.1.byteStride", 4), r"bufferViews\[1\].byteStride"),
        (edited("bufferViews.1.byteOffset", 9999), r"bufferViews\[1\]: ends at byte"),
        (bad_indices(), r"primitives\[0\].indices: holds the index 4"),
        (bad_sparse(), "sparse.indices: holds 9"),
        (skinned(joint=2), r"skins\[0\]: has 2 joints"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damage_is_one_line_that_names_the_place(read, source, message):
    with pytest.raises(InputError, match=message) as caught:
        read(source)
    assert "\n" not in str(caught.value)


def everything():
    gltf = skinned()
    transform = {"KHR_texture_transform": {"rotation": 1, "scale": [2, 2], "texCoord": 1}}
    texture = gltf.texture(PIXELS, {"wrapS": 33071}, extensions=transform)
    material = {"alphaMode": "MASK", "alphaCutoff": 0.3, "normalTexture": texture}
    material["pbrMetallicRoughness"] = {"baseColorFactor": [1] * 4, "baseColorTexture": texture}
    old = {"KHR_materials_pbrSpecularGlossiness": {"specularFactor": [1, 1, 0]}}
    targets = [{"POSITION": sparse(gltf, [2], [[1, 2, 3]])}]
    mesh = gltf.mesh(
        gltf.quad(material=material, targets=targets, mode=5, TEXCOORD_1=TEXCOORDS),
        gltf.primitive(CORNERS, mode=2, COLOR_0=UP, material={"extensions": old}),
        gltf.primitive(CORNERS, [3, 1], mode=0),
        weights=[0.5],
    )
    lamp = gltf.light({"type": "spot", "intensity": 900, "spot": {"outerConeAngle": 1}})
    camera = gltf.add("cameras", type="perspective", perspective={"yfov": 1, "znear": 1})
    top = gltf.node(mesh=mesh, camera=camera, children=[lamp], matrix=np.eye(4).ravel().tolist())
    gltf.animation(
        gltf.channel(1, "rotation", [0, 1], [[0, 0, 0, 127], [0, 90, 0, 90]], "i1"),
        gltf.channel(top, "weights", [0, 1], [0, 1, 2, 2, 3, 0], interpolation="CUBICSPLINE"),
        gltf.channel(top, "scale", [0, 0.5, 1], [[1, 1, 1], [0, 0, 0], [-1, 2, 1]]),
    )
    gltf.animation(gltf.channel(top, "translation", [0, 1], UP[:2], interpolation="STEP"))
    return gltf


def slots(value):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from slots(value[key])


def mutated_values(gltf, rng):
    odd = [None, True, -1, 0, 1, 2, 3, 0.5, 1e-320, 1e29, 10**400, 2**32, math.nan, math.inf]
    odd += ["", "VEC4", "\ud800\n", [], [0, 0], [[]], {}, {"a": 1}, 5121, 5126]
    document = json.loads(gltf.text())
    owner, key = rng.choice(list(slots(document)))
    owner[key] = rng.choice(odd)
    return json.dumps(document).encode()


def mutated_bytes(gltf, rng):
    data = bytearray(glb(*gltf.chunks()))
    start = rng.choice([0, len(data) - len(gltf.binary) - 8])
    for _ in range(rng.randint(1, 6)):
        data[rng.randrange(start, len(data))] = rng.choice([0, 0x7F, 0xFF, rng.randrange(256)])
    return data[: rng.randrange(len(data))] if rng.random() < 0.1 else data


def assert_poses_are_finite(scene):
    stage = Stage(scene)
    for time, clip in [(0.5, None), (0.8, None), (9, 1)]:
        assert np.isfinite(stage.at(time, clip).corners).all()
        for thing in filter(None, [scene.camera, *(scene.lights or ())]):
            values = motion.tracks(thing, np.array([time]), clip)
            assert all(np.isfinite(rows).all() for rows in values.values())


@pytest.mark.parametrize("mutate", [mutated_values, mutated_bytes])
def test_mutated_files_give_a_scene_or_an_error(tmp_path, mutate):
    gltf, path, loaded = everything(), tmp_path / "m.glb", []
    for seed in range(150):
        path.write_bytes(mutate(gltf, random.Random(seed)))
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", InputWarning)
            try:
                loaded.append(tirender.load(path))
                assert_poses_are_finite(loaded[-1])
            except tirender.Error as error:
                # The second is the wording for an exception that no check foresaw.
                assert "\n" not in str(error) and "not a valid" not in str(error), seed
    assert 10 < len(loaded) < 140


# Khronos's sample models


def test_every_sample_loads(shared):
    paths = [*(shared / "models/gltf").rglob("*.gl[bt]*")]
    assert len(paths) >= 17
    for path in paths:
        assert tirender.load(path).objects, path


def test_simple_sparse_accessor_has_three_raised_vertices(sample):
    (item,) = sample("SimpleSparseAccessor.gltf").objects
    assert item.vertices[7:, 1].tolist() == [1, 2, 1, 3, 1, 4, 1]


def test_samples_have_their_telling_values(sample):
    assert [c.projection for c in sample("Cameras.gltf").cameras] == ["perspective", "orthographic"]
    (box,) = sample("BoxInterleaved.glb").objects
    assert set(np.abs(box.vertices).ravel()) == {0.5} and set(np.abs(box.normals).ravel()) == {0, 1}
    (cube,) = sample("MultiUVTest.glb").objects
    assert cube.material.emission_texture.uv_set == 1 and (cube.uvs != cube.uvs2).any()
    blends = {p.material.alpha_mode for p in pieces(sample("AlphaBlendModeTest.glb"))}
    assert blends == {"opaque", "mask", "blend"}
    (mirrored,) = sample("NormalTangentMirrorTest.glb").objects
    assert set(mirrored.tangents[:, 3]) == {-1, 1}
    _, front, back = sample("CesiumMilkTruck.glb").objects
    assert front.vertices is back.vertices and front.matrix != back.matrix


@pytest.mark.parametrize("name", ["CesiumMan.glb", "RiggedFigure.glb"])
def test_skinned_samples_stand_upright_on_the_ground(sample, name):
    model = sample(name)
    heights = placed(model.objects[0])[:, 1]
    assert abs(heights.min()) < 0.02 and 1.4 < heights.max() < 1.6
    assert model.clips[0].seconds > 1


def test_draco_matches_the_plain_figure(sample):
    (packed,) = sample("RiggedFigure-Draco/RiggedFigure.gltf").objects
    (plain,) = sample("RiggedFigure.glb").objects
    assert len(packed.faces) == len(plain.faces)
    ours, theirs = (placed(item)[item.faces].mean(axis=1) for item in (packed, plain))
    gaps = np.linalg.norm(ours[:, None] - theirs, axis=2)
    assert gaps.min(axis=0).max() < 2e-3
    normals = plain.normals[plain.faces].mean(axis=1)[gaps.argmin(axis=1)]
    assert_allclose(packed.normals[packed.faces].mean(axis=1), normals, atol=0.03)


def test_without_dracopy_the_fallback_is_used_or_the_extra_is_named(read, monkeypatch):
    gltf = Gltf()
    extension = {"bufferView": gltf.view(b"DRACO, but damaged"), "attributes": {"POSITION": 0}}
    showing(gltf, gltf.quad(extensions={DRACO: extension}))
    with pytest.raises(InputError, match=f"{DRACO}: the compressed data is damaged"):
        read(gltf)
    monkeypatch.setitem(sys.modules, "DracoPy", None)
    assert read(gltf).objects[0].vertices.tolist() == CORNERS
    del gltf.json["accessors"][0]["bufferView"]
    with pytest.raises(InputError, match=r'pip install "\.\[draco\]"'):
        read(gltf)
