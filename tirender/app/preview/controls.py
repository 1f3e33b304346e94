"""What the mouse, the keys and the clock do to the view and the settings."""

from typing import Any, NamedTuple, get_args

from tirender.app.preview.orbit import Orbit
from tirender.app.preview.subject import Subject
from tirender.scene.settings import Settings

_CYCLES = {"e": "engine", "s": "shading", "t": "shadows"}
_OUTPUTS = {"d": "depth", "n": "normal"}
_DRAGS = {"LMB": "orbit", "RMB": "pan", "MMB": "zoom", "Shift": "pan", "Control": "zoom"}
_DRAG_DEGREES, _DRAG_ZOOM = 200, 10.0  # for a drag as long as the window is high
_WHEEL_ZOOM = 1.15
_SPIN_SECONDS = 8


class Event(NamedTuple):
    kind: str  # press, release, move or wheel
    key: str = ""
    place: tuple[float, float] = (0, 0)  # from the top left, in heights of the window
    held: tuple[str, ...] = ()
    notches: float = 0


class Take(NamedTuple):
    """All that decides a picture."""

    subject: Subject
    orbit: Orbit
    settings: Settings


class Hint(NamedTuple):
    key: str
    action: str
    state: str = ""
    starts_line: bool = False


class Controls:
    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        self.playing = self.closed = False
        self.shows_keys = True
        self.drag: str | None = None
        self.screenshots: list[Take] = []  # asked for, and not yet saved
        self.version = 0  # counts changes to the picture
        self._moved: Orbit | None = None  # until then the scene's camera is followed
        self._chosen: dict[str, Any] = {"outputs": ("color",)}
        self._place = 0.0, 0.0

    @property
    def settings(self) -> Settings:
        own = self.subject.settings
        same_engine = self._chosen.get("engine", own.engine) == own.engine
        # A count that suits one engine is too many or too few for another.
        return own.model_copy(update=self._chosen | ({} if same_engine else {"samples": None}))

    @property
    def orbit(self) -> Orbit:
        return self._moved or self.subject.home(self.settings.time)

    @property
    def take(self) -> Take:
        return Take(self.subject, self.orbit, self.settings)

    def follow(self, subject: Subject) -> None:
        """Go on with a new reading of the file. What was edited there outranks what was chosen."""
        old, self.subject = self.subject, subject
        if subject.viewpoint != old.viewpoint:
            self._moved = None
        for key in (*_CYCLES.values(), "time"):
            if getattr(subject.settings, key) != getattr(old.settings, key):
                self._chosen.pop(key, None)
        self.version += 1

    def advance(self, seconds: float) -> None:
        if self.playing and self.subject.seconds:
            self._choose(time=(self.settings.time + seconds) % self.subject.seconds)
        elif self.playing and not self.drag:
            self._move(self.orbit.turned(360 * seconds / _SPIN_SECONDS, 0))

    def handle(self, event: Event) -> None:
        if event.kind == "wheel":
            self._move(self.orbit.zoomed(_WHEEL_ZOOM**event.notches))
        elif event.kind == "move":
            self._drag_to(event.place)
        elif event.key.endswith("MB"):
            by = next((key for key in event.held if key in _DRAGS), event.key)
            self.drag, self._place = _DRAGS[by] if event.kind == "press" else None, event.place
        elif event.kind == "press":
            self._press("Escape" if event.key == "c" and "Control" in event.held else event.key)

    def hints(self) -> tuple[Hint, ...]:
        settings, animated = self.settings, bool(self.subject.seconds)
        states = {key: getattr(settings, key) for key in _CYCLES.values()}
        if settings.engine != "raster" and settings.shadows != "none":
            states["shadows"] = "traced"
        return (
            *(Hint(key.upper(), name, states[name]) for key, name in _CYCLES.items()),
            *(Hint(k.upper(), n, "on" * (n in settings.outputs)) for k, n in _OUTPUTS.items()),
            Hint("Space", "pause" if self.playing else "play" if animated else "spin"),
            Hint("H", "hide"),
            Hint("Esc", "quit"),
            Hint("Drag", "orbit", starts_line=True),
            Hint("Right or Shift drag", "pan"),
            Hint("Wheel or Ctrl drag", "zoom"),
            Hint("R", "reset"),
            Hint("P", "screenshot"),
            Hint("C", "print camera"),
        )

    def _drag_to(self, place: tuple[float, float]) -> None:
        right, down = place[0] - self._place[0], place[1] - self._place[1]
        self._place = place
        if self.drag == "orbit":
            self._move(self.orbit.turned(-right * _DRAG_DEGREES, down * _DRAG_DEGREES))
        elif self.drag == "pan":
            self._move(self.orbit.panned(right, down))
        elif self.drag == "zoom":
            self._move(self.orbit.zoomed(_DRAG_ZOOM**-down))

    def _press(self, key: str) -> None:
        settings = self.settings
        if key in _CYCLES:
            self._choose(**{_CYCLES[key]: self._next(_CYCLES[key])})
        elif key in _OUTPUTS:
            self._choose(outputs=("color" if _OUTPUTS[key] in settings.outputs else _OUTPUTS[key],))
        elif key == " ":
            self.playing = not self.playing
        elif key == "r":
            self._move(None)
        elif key == "p":
            self.screenshots.append(self.take)
        elif key == "c":
            moment = f"# with time = {settings.time:.6g}\n" if self.subject.seconds else ""
            print(f"{moment}{self.orbit.toml(settings.size)}\n", flush=True)
        elif key == "h":
            self.shows_keys = not self.shows_keys
        elif key == "Escape":
            self.closed = True

    def _next(self, key: str) -> str:
        settings, choices = self.settings, get_args(Settings.model_fields[key].annotation)
        now = getattr(settings, key)
        if key == "shadows" and settings.engine != "raster" and now != "none":
            return "none"  # all the others are traced alike
        return choices[(choices.index(now) + 1) % len(choices)]

    def _choose(self, **settings: Any) -> None:
        self._chosen |= settings
        self.version += 1

    def _move(self, orbit: Orbit | None) -> None:
        self._moved = orbit
        self.version += 1
