"""Changes to a scene that is already on stage. One that is refused changes nothing."""

from typing import Any, TypeVar

import numpy as np

from tirender.errors import InputError, located, suggest
from tirender.scene.objects import PER_FACE, PER_VERTEX, ROUND_SHAPES, Object
from tirender.scene.scene import Scene
from tirender.scene.table import Table
from tirender.stage import motion
from tirender.stage.looks import Same
from tirender.stage.shot import Director
from tirender.stage.transforms import placement

_ARRAYS = ("vertices", "faces", "primitive", *PER_VERTEX, *PER_FACE)
_STEPS = ("scale", "rotate", "translate")

Thing = TypeVar("Thing", bound=Table)


class Editor:
    def __init__(self, scene: Scene, director: Director) -> None:
        self._scene, self._director = scene, director
        self._flattener = director.stage.flattener
        # By object: the matrix that it had, and the steps that come after that.
        self._moves: dict[int, tuple[np.ndarray, dict[str, Any]]] = {}

    def change_light(self, index: int, keys: dict[str, Any]) -> None:
        lights = self._scene.lights or []
        index = _index(index, len(lights), "light")
        with located(f"lights[{index}]"):
            changed = _changed(lights[index], keys)
            changed._track = lights[index]._track
            _check_not_keyed(changed, keys)
        lights[index] = changed

    def change_object(self, which: int | str, keys: dict[str, Any]) -> None:
        objects = self._scene.objects
        if isinstance(which, str):
            names = [item.name for item in objects]
            if which not in names:
                raise InputError(
                    f"no object is named {which!r}; {suggest(which, filter(None, names))}"
                )
            which = names.index(which)
        index = _index(which, len(objects), "object")
        before, moves = objects[index], dict(self._moves)
        try:
            with located(f"objects[{index}]"):
                item = self._with_keys(index, {k: v for k, v in keys.items() if k not in _ARRAYS})
                if arrays := {key: value for key, value in keys.items() if key in _ARRAYS}:
                    item = self._with_arrays(item, arrays)
            objects[index] = item
            self._director.remake({index})
        except BaseException:
            objects[index], self._moves = before, moves
            raise

    def change_materials(self, which: int | str, keys: dict[str, Any]) -> None:
        restyled = self._flattener.restyled
        uses = {(index, Same(given)): given for index, given in self._flattener.materials()}
        if isinstance(which, str):
            listed = self._scene.materials.get(which)
            chosen = [use for use, given in uses.items() if given is listed or given.name == which]
            if not chosen:
                names = {*self._scene.materials, *(given.name for given in uses.values())} - {None}
                remedy = suggest(which, sorted(map(str, names)))
                raise InputError(f"no material in use is named {which!r}; {remedy}")
        else:
            index = _index(which, len(self._scene.objects), "object")
            chosen = [use for use in uses if use[0] == index]
        current = {use: restyled.get(use, uses[use]) for use in chosen}
        with located("material"):
            changed = {Same(old): _changed(old, keys) for old in current.values()}
        self._flattener.restyled = restyled | {
            use: changed[Same(old)] for use, old in current.items()
        }
        try:
            self._director.remake({index for index, _ in chosen})
        except BaseException:
            self._flattener.restyled = restyled
            raise

    def _with_keys(self, index: int, keys: dict[str, Any]) -> Object:
        """Only what changes is checked, since a mesh's arrays take a while."""
        item = self._scene.objects[index]
        if replaced := {"mesh", "shape", "points", "children"} & keys.keys():
            raise InputError(
                f"{replaced.pop()} cannot be changed; give vertices, or make a Renderer"
            )
        stand_in = item.shape if item.shape in ROUND_SHAPES else "box"
        checked = Object._parse({"shape": stand_in, **keys})
        changes = {key: getattr(checked, key) for key in keys}
        if isinstance(name := checked.material, str) and name not in self._scene.materials:
            raise InputError(
                f"no material is named {name!r}; {suggest(name, self._scene.materials)}"
            )
        _check_not_keyed(item.model_copy(update=changes), keys)
        if checked.matrix is not None:
            self._moves.pop(index, None)
            changes |= dict.fromkeys(_STEPS)
        elif item.matrix is not None and (
            steps := {k: changes.pop(k) for k in _STEPS if k in keys}
        ):
            matrix, earlier = self._moves.get(index, (np.array(item.matrix), {}))
            self._moves[index] = matrix, earlier | steps
            changes["matrix"] = (
                placement(checked.model_copy(update=earlier | steps)) @ matrix
            ).tolist()
        return item.model_copy(update=changes)

    def _with_arrays(self, item: Object, arrays: dict[str, Any]) -> Object:
        if item.vertices is None:
            if len(contents := self._flattener.contents(item)) != 1:
                raise InputError(f"has {len(contents)} pieces, so no one array of vertices")
            inner = [self._with_arrays(contents[0], arrays)]
            return item.model_copy(
                update=dict.fromkeys(("mesh", "shape", "segments", "points")) | {"children": inner}
            )
        if item._track and item._track.deforms:
            raise InputError("its vertices are set by its animation; change its placement instead")
        kept = {key: getattr(item, key) for key in _ARRAYS}
        if "vertices" in arrays:  # the old ones would no longer fit
            kept |= dict.fromkeys(("normals", "tangents"))
        checked = Object._parse(kept | arrays)
        # Callers fill the same array again for the next frame.
        own = {key: np.array(getattr(checked, key)) for key in checked._given(*arrays)}
        own.pop("primitive", None)
        return item.model_copy(update={key: getattr(checked, key) for key in _ARRAYS} | own)


def _index(index: Any, count: int, kind: str) -> int:
    if not isinstance(index, int | np.integer) or not -count <= index < count:
        raise InputError(f"there is no {kind} {index!r}; the scene has {count}")
    return int(index % count)


def _changed(thing: Thing, keys: dict[str, Any]) -> Thing:
    return thing._parse({key: getattr(thing, key) for key in thing.model_fields_set} | keys)


def _check_not_keyed(thing: Any, keys: dict[str, Any]) -> None:
    tracked = isinstance(thing, Object) and not thing.keys  # a model's motion follows its matrix
    if not tracked and (keyed := motion.tracks(thing, np.zeros(1)).keys() & keys.keys()):
        raise InputError(f"{keyed.pop()} is animated; give new keys, or keys=None as well")
