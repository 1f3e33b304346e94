"""Write docs/scene.schema.json again, from the classes in tirender.scene.

pydantic's own schema describes values after they are checked. Files hold looser forms, such as
"#rrggbb" for three floats, so this walks the fields itself and knows what each check accepts.
"""

import inspect
import json
from collections.abc import Sequence
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import AfterValidator
from pydantic.fields import FieldInfo

from tirender import srgb
from tirender.scene import camera, keys, lights, objects, settings, texture, values
from tirender.scene.material import Material
from tirender.scene.scene import VERSION, Scene
from tirender.scene.table import Table

Schema = dict[str, Any]

PATH = Path(__file__).resolve().parents[1] / "docs/scene.schema.json"
BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
PLAIN = {float: "number", int: "integer", bool: "boolean", str: "string", NoneType: "null"}


def ref(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


def either(*forms: Schema) -> Schema:
    flat = [one for form in forms for one in (form["anyOf"] if [*form] == ["anyOf"] else [form])]
    return {"anyOf": flat}


def row(item: Schema, least: int = 0, most: int | None = None) -> Schema:
    lengths = {"minItems": least, "maxItems": most or least} if least else {}
    return {"type": "array", "items": item, **lengths}


def text(pattern: str) -> Schema:
    return {"type": "string", "pattern": pattern}


def given(key: str) -> Schema:
    return {"required": [key], "properties": {key: {"not": {"type": "null"}}}}


NUMBER = {"type": "number"}
AMOUNT = {"type": "number", "minimum": 0}
INDEX = {"type": "integer", "minimum": 0}
FILE = {"type": "string", "minLength": 1}
WRAP = {"enum": list(get_args(texture.Wrap))}
OUTPUTS = list(get_args(settings.Output))
OUTPUT = rf"\s*({'|'.join(OUTPUTS)})\s*"

SHARED = {
    "Color": either(AMOUNT, row(AMOUNT, 3), text(r"^\s*#[0-9a-fA-F]{6}\s*$"))
    | {"description": 'A number or three numbers in linear RGB, or "#rrggbb" in sRGB.'},
    "Vector": row(NUMBER, 3),
    "Matrix": row(row(NUMBER, 4), 4),
    "Image": either(FILE, row(row(either(NUMBER, row(NUMBER, 1, 4)))) | {"minItems": 1})
    | {"description": "An image's path, or rows of pixels."},
    "Light": {
        "type": "object",
        "required": ["type"],
        "properties": {"type": {"description": "The kind of light.", "enum": list(lights._KINDS)}},
        "allOf": [
            {
                "if": {"required": ["type"], "properties": {"type": {"const": name}}},
                "then": ref(kind.__name__),
            }
            for name, kind in lights._KINDS.items()
        ],
    },
}

FORMS: dict[Any, Schema] = {  # what a check accepts
    values._number: NUMBER,
    values._whole: {"type": "integer"},
    values._switch: {"type": "boolean"},
    values._triple: ref("Vector"),
    values._number_or_triple: either(NUMBER, ref("Vector")),
    values._transform: ref("Matrix"),
    values.color: ref("Color"),
    values.existing_file: FILE,
    camera._intrinsics: row(row(NUMBER, 3), 3),
    lights._by_type: ref("Light"),
    lights._sides: row(AMOUNT, 2),
    objects._name_or_table: either({"type": "string"}, ref("Material")),
    settings._size: either(
        row({"type": "integer", "minimum": 1, "maximum": settings.LARGEST_PICTURE}, 2),
        text(r"^\s*0*[1-9]\d*\s*[xX]\s*0*[1-9]\d*\s*$"),
    ),
    settings._outputs: either(
        row({"enum": OUTPUTS}) | {"minItems": 1}, text(f"^{OUTPUT}(,{OUTPUT})*$")
    ),
    settings._clip: either(INDEX, {"type": "string"}, {"type": "null"}),
    settings._background: either(
        ref("Color"), {"enum": ["transparent", "environment"]}, text(r"^[^#].*\.[^./]+$")
    ),
    texture._image: ref("Image"),
    texture._image_or_table: either(ref("Image"), ref("Texture")),
}

FIELDS: dict[type[Table], dict[str, Schema]] = {  # where a field's check does not tell
    Scene: {"version": {"const": VERSION}},
    texture.Texture: {
        "scale": either(NUMBER, row(NUMBER, 2)),
        "offset": either(NUMBER, row(NUMBER, 2)),
        "wrap": either(WRAP, row(WRAP, 2)),
    },
    objects.Object: {
        "points": row(row(NUMBER, 2, 3)),
        "vertices": row(ref("Vector")),
        "faces": row(row(INDEX, 2, 3)),
        "normals": row(ref("Vector")),
        "tangents": row(row(NUMBER, 4)),
        "uvs": row(row(NUMBER, 2)),
        "uvs2": row(row(NUMBER, 2)),
        "colors": row(row(NUMBER, 3, 4)),
        "face_ids": row(INDEX),
        "smoothing_groups": row(INDEX),
    },
}


def form(kind: Any, notes: Sequence[Any], tables: list[type[Table]]) -> Schema:
    """Of a type with its annotations. Tables that it refers to are added to `tables`."""
    origin, inner = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return form(inner[0], [*inner[1:], *notes], tables)
    notes = [n for note in notes for n in (note.metadata if type(note) is FieldInfo else [note])]
    checks = [n.func for n in notes if hasattr(n, "func") and not isinstance(n, AfterValidator)]
    if checks:
        bounds = {BOUNDS[b]: getattr(n, b) for n in notes for b in BOUNDS if hasattr(n, b)}
        return FORMS[checks[-1]] | bounds
    if origin in (Union, UnionType):
        return either(*(form(one, (), tables) for one in inner))
    if origin is Literal:
        return {"enum": list(inner)}
    if origin is list:
        return row(form(inner[0], (), tables))
    if origin is dict:
        return {"type": "object", "additionalProperties": form(inner[1], (), tables)}
    if kind in PLAIN:
        return {"type": PLAIN[kind]}
    if kind not in tables:
        tables.append(kind)
    return ref(kind.__name__)


def described(table: type[Table], name: str, tables: list[type[Table]]) -> Schema:
    field = table.model_fields[name]
    if schema := FIELDS.get(table, {}).get(name):
        schema = either(schema, {"type": "null"}) if field.default is None else schema
    else:
        schema = form(field.annotation, field.metadata, tables)
    if "$ref" in schema:  # what stands beside a reference is ignored
        schema = {"allOf": [schema]}
    about: Schema = {"description": " ".join((field.description or table.__doc__ or "").split())}
    if name == "background":
        about["default"] = "#" + srgb.to_bytes(field.default).tobytes().hex()
    elif not (field.is_required() or field.default_factory or field.default is None):
        about["default"] = field.default
    return about | schema


def definition(table: type[Table], tables: list[type[Table]]) -> Schema:
    table.model_rebuild()
    schema: Schema = {
        "description": inspect.cleandoc(table.__doc__ or "Placements at a moment in time."),
        "type": "object",
        "additionalProperties": False,
        "properties": {name: described(table, name, tables) for name in table.model_fields},
    }
    required = [name for name, field in table.model_fields.items() if field.is_required()]
    if required and issubclass(table, keys.Keyed):  # its keys may place it instead
        schema["allOf"] = [
            either(given(name), {"required": ["keys"], "properties": {"keys": some(name)}})
            for name in required
        ]
    elif required:
        schema["required"] = required
    if table is objects.Object:
        schema["oneOf"] = [given(key) for key in ("mesh", "shape", "vertices", "children")]
    return schema


def some(key: str) -> Schema:
    return {"type": "array", "contains": given(key)}


def build() -> Schema:
    tables: list[type[Table]] = [Material, texture.Texture, *lights._KINDS.values()]
    scene = definition(Scene, tables)
    scene["description"] = "Objects, lights, a camera and settings."
    scene["properties"]["$schema"] = {"description": "For editors. tirender ignores it."} | FILE
    definitions = {table.__name__: definition(table, tables) for table in tables}  # it grows
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "tirender scene",
        **scene,
        "definitions": dict(sorted((SHARED | definitions).items())),
    }


def dumps(value: Any, indent: str = "") -> str:
    """JSON, with whatever is short on one line."""
    line, deeper = json.dumps(value), indent + "  "
    if len(indent + line) <= 90 or not isinstance(value, dict | list):
        return line
    if isinstance(value, list):
        return "[\n" + ",\n".join(deeper + dumps(v, deeper) for v in value) + f"\n{indent}]"
    pairs = (f"{deeper}{json.dumps(k)}: {dumps(v, deeper)}" for k, v in value.items())
    return "{\n" + ",\n".join(pairs) + f"\n{indent}}}"


if __name__ == "__main__":
    PATH.write_text(dumps(build()) + "\n", "utf-8")
    print(PATH)
