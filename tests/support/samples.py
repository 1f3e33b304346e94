"""Small valid model files of every format, and a seeded way to damage them."""

import io
import random
import re
import struct
import zipfile

import numpy as np
from PIL import Image

# An L of area 3 that faces +Z. A fan from its first corner would cover the notch.
ELL = [(2.5, 1, 0), (1.5, 1, 0), (1.5, 2, 0), (0.5, 2, 0), (0.5, 0, 0), (2.5, 0, 0)]
ELL_TRIANGLES = [(1, 2, 3), (1, 3, 4), (1, 4, 5), (1, 5, 0)]
POINTS = [" ".join(f"{x:.1f}" for x in point) for point in ELL]


def png(pixels=(((255, 0, 0), (0, 255, 0)), ((0, 0, 255), (255, 255, 0)))):
    stream = io.BytesIO()
    Image.fromarray(np.array(pixels, np.uint8)).save(stream, "png")
    return stream.getvalue()


def as_bytes(content):
    return content if isinstance(content, bytes) else content.encode()


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), as_bytes(content), zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def write(folder, files):
    """Save the files, and give the path of the first."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(as_bytes(content))
    return folder / next(iter(files))


def obj():
    vertices = "".join(f"v {point}\n" for point in POINTS)
    return (
        f"mtllib m.mtl\no ell\n{vertices}vt 0.5 0.0\nvt 1.0 1.0\nvn 0.0 0.0 1.0\nusemtl skin\n"
        "s 1\nf 1/1/1 2/2/1 3/1/1 4/2/1 5/1/1 6/2/1\n"
    )


def mtl():
    return (
        "newmtl skin\nKd 0.5 1.0 1.0\nKs 0.5 0.5 0.5\nNs 20.0\nd 1.0\n"
        "map_Kd -s 2.0 2.0 skin.png\nbump -bm 0.5 skin.png\n"
    )


def ply(form="ascii", faces=((1, 2, 3), (0, 1, 3, 4, 5))):
    header = (
        f"ply\nformat {form} 1.0\nelement vertex 6\n"
        + "".join(f"property float {axis}\n" for axis in "xyz")
        + "".join(f"property uchar {name}\n" for name in ("red", "green", "blue"))
        + f"element face {len(faces)}\nproperty list uchar int vertex_indices\nend_header\n"
    )
    if form == "ascii":
        rows = [f"{point} 255 128 0" for point in POINTS]
        rows += [" ".join(map(str, [len(face), *face])) for face in faces]
        return header + "\n".join(rows) + "\n"
    order = ">" if "big" in form else "<"
    rows = [struct.pack(f"{order}3f3B", *point, 255, 128, 0) for point in ELL]
    rows += [struct.pack(f"{order}B{len(face)}i", len(face), *face) for face in faces]
    return header.encode() + b"".join(rows)


def off():
    return "OFF\n6 1 0\n" + "\n".join(POINTS) + "\n6 0 1 2 3 4 5 255 128 0\n"


def stl():
    facets = (
        "facet normal 0.0 0.0 1.0\nouter loop\n"
        + "".join(f"vertex {POINTS[corner]}\n" for corner in face)
        + "endloop\nendfacet\n"
        for face in ELL_TRIANGLES
    )
    return f"solid ell\n{''.join(facets)}endsolid ell\n"


def binary_stl():
    corners = np.array(ELL, "<f4")[ELL_TRIANGLES, :]
    rows = (bytes(12) + triangle.tobytes() + bytes(2) for triangle in corners)
    return bytes(80) + struct.pack("<I", 4) + b"".join(rows)


def threemf_model(resources="", build=1):
    vertices = "".join('<vertex x="{}" y="{}" z="{}"/>\n'.format(*p.split()) for p in POINTS)
    paints = ["", ' pid="8" p1="0" p2="1" p3="1"', "", ' p1="1"']
    triangles = "".join(
        f'<triangle v1="{a}" v2="{b}" v3="{c}"{paint}/>\n'
        for (a, b, c), paint in zip(ELL_TRIANGLES, paints, strict=True)
    )
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<model xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02"
xmlns:m="http://schemas.microsoft.com/3dmanufacturing/material/2015/02"><resources>
<basematerials id="7"><base name="red" displaycolor="#FF0000"/>
<base name="glass" displaycolor="#0000FF33"/></basematerials>
<m:colorgroup id="8"><m:color color="#00FF00"/><m:color color="#808080"/></m:colorgroup>
<object id="1" name="ell" pid="7" pindex="0"><mesh><vertices>{vertices}</vertices>
<triangles>{triangles}</triangles></mesh></object>{resources}
</resources><build><item objectid="{build}"/></build></model>
"""


def threemf(model=None):
    return zipped({"3D/3dmodel.model": model or threemf_model()})


def collada(nodes="", placed='<instance_node url="#ell"/>', primitive=None):
    primitive = (
        primitive
        or """<polylist count="1" material="paint">
<input semantic="VERTEX" source="#corners" offset="0"/>
<input semantic="TEXCOORD" source="#uv" offset="1"/>
<vcount>6</vcount><p>0 0 1 1 2 0 3 1 4 0 5 1</p></polylist>"""
    )
    return f"""<?xml version="1.0" encoding="utf-8"?>
<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<asset><up_axis>Z_UP</up_axis></asset>
<library_images><image id="picture"><init_from>skin.png</init_from></image></library_images>
<library_effects><effect id="look"><profile_COMMON>
<newparam sid="face"><surface type="2D"><init_from>picture</init_from></surface></newparam>
<newparam sid="sampler"><sampler2D><source>face</source></sampler2D></newparam>
<technique sid="common"><phong><diffuse><texture texture="sampler" texcoord="uv"/></diffuse>
<specular><color> 0.5 0.5 0.5 1.0 </color></specular><shininess><float>20</float></shininess>
</phong></technique></profile_COMMON></effect></library_effects>
<library_materials><material id="skin"><instance_effect url="#look"/></material>
</library_materials>
<library_geometries><geometry id="shape"><mesh>
<source id="xyz"><float_array id="xyz-array" count="18"> {" ".join(POINTS)} </float_array>
<technique_common><accessor source="#xyz-array" count="6" stride="3"><param name="X"/>
<param name="Y"/><param name="Z"/></accessor></technique_common></source>
<source id="uv"><float_array id="uv-array" count="4"> 0.5 0.0 1.0 1.0 </float_array>
<technique_common><accessor source="#uv-array" count="2" stride="2"><param name="S"/>
<param name="T"/></accessor></technique_common></source>
<vertices id="corners"><input semantic="POSITION" source="#xyz"/></vertices>
{primitive}</mesh></geometry></library_geometries>
<library_nodes><node id="ell"><instance_geometry url="#shape"><bind_material><technique_common>
<instance_material symbol="paint" target="#skin"/></technique_common></bind_material>
</instance_geometry></node>{nodes}</library_nodes>
<library_visual_scenes><visual_scene id="all"><node>{placed}</node></visual_scene>
</library_visual_scenes><scene><instance_visual_scene url="#all"/></scene></COLLADA>
"""


def _samples():
    skin = {"skin.png": png()}
    wavefront = {"m.obj": obj(), "m.mtl": mtl(), **skin}
    toml = '[camera]\nfov = 40.5\n[[objects]]\nmesh = "m.off"\nscale = [ 0.5 , 1.0 , 1.0 ]\n'
    json = '{"camera": {"fov": 40.5 },\n"objects": [{"mesh": "m.off", "scale": 0.5 }]}\n'
    return {
        "obj": wavefront,
        "ply": {"m.ply": ply()},
        "little ply": {"m.ply": ply("binary_little_endian", ELL_TRIANGLES)},
        "big ply": {"m.ply": ply("binary_big_endian")},
        "off": {"m.off": off()},
        "stl": {"m.stl": stl()},
        "binary stl": {"m.stl": binary_stl()},
        "3mf": {"m.3mf": threemf()},
        "dae": {"m.dae": collada(), **skin},
        "zae": {"m.zae": zipped({"m.dae": collada(), **skin})},
        "zip": {"m.zip": zipped(wavefront)},
        "toml": {"m.toml": toml, "m.off": off()},
        "json": {"m.json": json, "m.off": off()},
    }


SAMPLES = _samples()  # each maps names to contents, with the file to load first
_ODD_WORDS = b"0 -1 1 2 7 255 99999999999 4294967295 1e38 1e400 -1e30 nan inf 0.5 x # / ,".split()


def mutate(data, chance):
    """One small change of the kind that damage or a faulty exporter makes."""
    at, length = chance.randrange(len(data) + 1), chance.randint(1, 12)
    words = list(re.finditer(rb"-?\d+(\.\d+)?", data))
    lines = data.split(b"\n")
    line = chance.randrange(len(lines))
    match chance.randrange(9):
        case 0:
            return data[:at]
        case 1:
            return data[:at] + data[at + length :]
        case 2:
            return data[:at] + chance.randbytes(length) + data[at + length :]
        case 3:
            return b"\n".join(lines[:line] + lines[line + 1 :])
        case 4:
            return b"\n".join([*lines[:line], chance.choice(lines), *lines[line:]])
        case 5 | 6 | 7 if words:
            word = chance.choice(words)
            return data[: word.start()] + chance.choice(_ODD_WORDS) + data[word.end() :]
    return data[:at] + bytes([chance.choice([0, 127, 128, 255])]) + data[at + 1 :]


def _damaged(files, chance):
    files = {name: as_bytes(content) for name, content in files.items()}
    name = chance.choice([*files, next(iter(files))])
    if files[name].startswith(b"PK") and chance.random() < 0.8:  # or the checksum catches all
        with zipfile.ZipFile(io.BytesIO(files[name])) as archive:
            members = {member: archive.read(member) for member in archive.namelist()}
        return files | {name: zipped(_damaged(members, chance))}
    for _ in range(chance.randint(1, 2)):
        files[name] = mutate(files[name], chance)
    return files


def mutant(kind, seed):
    """The files of `SAMPLES[kind]`, one of them damaged."""
    return _damaged(SAMPLES[kind], random.Random(f"{kind} {seed}"))
