"""One scene, rendered with each of some values, on one labelled sheet."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

from PIL import Image

from tirender.errors import InputError, located, warn
from tirender.io import readable
from tirender.io.frame import Frame
from tirender.io.pictures import on_squares
from tirender.io.sources import Place, Source, load
from tirender.scene.scene import Scene
from tirender.sheets import cells, details, layout, paths, values
from tirender.sheets.cells import Axis, Result

_SQUARE = 8  # pixels, of the pattern behind a transparent cell


class Comparison:
    """Making one checks all of its input, and renders nothing."""

    def __init__(
        self,
        scene: Scene,
        vary: Sequence[tuple[str, Any]],
        settings: Mapping[str, Any],
        backend: str | None,
        crop: Sequence[int] | str | None,
        difference: int | str | None,
        columns: int | None,
    ) -> None:
        self._axes = _axes(scene, vary, settings)
        with located("columns"):
            self._columns = _columns(columns, self._axes)
        self.cells = cells.prepare(scene, self._axes, backend, settings)
        with located("crop"):
            self._crop = None if crop is None else details.Crop.of(crop, self.cells)
        self._references = None
        if difference is not None:
            with located("difference"):
                self._references = details.references(difference, self._axes, self.cells)
        self.files = tuple({path for c in self.cells for path in c.renderer._files(c.settings)})

    def render(self, progress: Callable[[float], object] | None = None) -> Frame:
        results: list[Result] = []

        def report(share: float) -> None:
            if progress:
                progress((len(results) + share) / len(self.cells))

        for cell in self.cells:
            result = cells.render(cell, report)
            if not any(c.renderer is cell.renderer for c in self.cells[len(results) + 1 :]):
                cell.renderer._geometry = None  # or the device would hold every variant at once
            report(1)
            results.append(result)
        pictures = _pictures(results)
        self._warn_of_idle_paths(pictures)
        stacks = self._stacks(pictures, [_note(result) for result in results])
        return Frame(rgba=layout.sheet(stacks, self._columns), _sources=self.files)

    def _stacks(self, pictures: list[Image.Image], notes: list[str]) -> list[list[layout.Panel]]:
        crop, side = self._crop, max(picture.width for picture in pictures)
        stacks, names = [], []
        for cell, picture, note in zip(self.cells, pictures, notes, strict=True):
            texts = {a.key: a.values[k].text for a, k in zip(self._axes, cell.place, strict=True)}
            titles = [f"{key} = {text}" for key, text in texts.items()]
            stack = [layout.Panel(crop.marked(picture) if crop else picture, titles, note)]
            stacks.append([*stack, crop.magnified(picture, side)] if crop else stack)
            names.append(", ".join(texts.values()))
        if self._references:
            panels = details.differences(pictures, self._references, names)
            return [[*stack, panel] for stack, panel in zip(stacks, panels, strict=True)]
        return stacks

    def _warn_of_idle_paths(self, pictures: list[Image.Image]) -> None:
        """No rule says when a scene's value matters, as there is for settings; the pixels do."""
        grid = dict(zip((cell.place for cell in self.cells), pictures, strict=True))
        for which, axis in enumerate(self._axes):
            if not axis.is_setting and len(axis.values) > 1:
                firsts = (grid[(*place[:which], 0, *place[which + 1 :])] for place in grid)
                if list(firsts) == pictures:
                    warn(f"{axis.key} has no effect here; its cells are all alike")


def _axes(scene: Scene, vary: Sequence[tuple[str, Any]], settings: Mapping[str, Any]) -> list[Axis]:
    if not 1 <= len(vary) <= 2:
        raise InputError(f"vary one key, or two for columns and rows, not {len(vary)}")
    axes: list[Axis] = []
    for key, given in vary:
        with located(key):
            steps = paths.resolve(scene, str(key))
            axis = Axis(steps[1] if steps[0] == "render" else key, steps, values.listed(given))
            if axis.is_setting and axis.key in settings:
                raise InputError("is both varied and set; remove one")
            if axes and all(a == b for a, b in zip(axes[0].steps, steps, strict=False)):
                raise InputError("is varied twice; give all its values at once")
        axes.append(axis)
    return axes


def _columns(given: int | None, axes: list[Axis]) -> int:
    if given is None:
        return len(axes[0].values)
    if len(axes) > 1:
        raise InputError("the first of two varied keys makes the columns; remove this")
    if not isinstance(given, Integral) or given < 1:
        raise InputError(f"must be a whole number from 1, not {given!r}")
    return min(given, len(axes[0].values))


def _pictures(results: list[Result]) -> list[Image.Image]:
    """Cells that show the same count share a scale, so that a colour means one number."""
    most: dict[str, int] = {}
    for output, array, _ in results:
        if output in readable.COUNTS:
            most[output] = max(most.get(output, 0), int(abs(array).max()))
    painted = (readable.picture(output, array, most.get(output, 0)) for output, array, _ in results)
    return [on_squares(Image.fromarray(rgba), _SQUARE) for rgba in painted]


def _note(result: Result) -> str:
    time = _time(result.seconds)
    if result.output not in readable.COUNTS:
        return time
    return f"{result.values.min()} to {result.values.max()}, {time}"


def _time(seconds: float) -> str:
    if seconds >= 1:
        return f"{seconds:.2f} s"
    return f"{seconds * 1000:.{1 if seconds < 0.01 else 0}f} ms"


def compare(
    source: Source,
    vary: Mapping[str, Iterable[Any]],
    *,
    crop: Sequence[int] | str | None = None,
    difference: int | str | None = None,
    columns: int | None = None,
    backend: str | None = None,
    confine: Place | None = None,
    progress: Callable[[float], object] | None = None,
    **settings: Any,
) -> Frame:
    """A labelled sheet, with a cell for each value of a setting or of a path such as camera.fov.

    A second key of `vary` makes rows; with one, `columns` wraps the cells. Under each cell,
    `crop=(x, y, width, height)` adds those pixels magnified, and `difference` adds how it differs
    from the cell with that number, counted from 1, or with that value.
    """
    if not isinstance(vary, Mapping):
        raise InputError('vary: must be a dict such as {"shading": ["flat", "phong"]}')
    scene, pairs = load(source, confine=confine), list(vary.items())
    return Comparison(scene, pairs, settings, backend, crop, difference, columns).render(progress)
