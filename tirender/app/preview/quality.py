"""How coarse a moving picture must be, and the steps by which a resting one is refined."""

from tirender.app.preview.display import scaled
from tirender.scene.settings import Settings

BUDGET = 1 / 25  # seconds to render a moving frame
COARSEST = 6  # each level has half the pixels of the one before

_SLUGGISH = 3 * BUDGET
_SMALLEST_DRAFT, _SMALLEST_MAP = 160, 256  # along the longer side
_DRAFT_TAPS, _DRAFT_BOUNCES = 4, 3


def draft(settings: Settings, level: int) -> Settings:
    """One sample at a lower resolution. Shadow maps shrink too, or they would cost the most."""
    scale = min(max(2 ** (-level / 2), _SMALLEST_DRAFT / max(settings.size)), 1)
    size = scaled(settings.size, scale)
    changes = {
        "size": size,
        "samples": 1,
        "shadow_size": min(settings.shadow_size, max(*size, _SMALLEST_MAP)),
        "shadow_taps": min(settings.shadow_taps, _DRAFT_TAPS),
        "bounces": min(settings.bounces, _DRAFT_BOUNCES),
        "line_width": max(settings.line_width * scale, 1),
        "point_size": settings.point_size and max(settings.point_size * scale, 1),
    }
    return settings.model_copy(update=changes)


def refinements(settings: Settings, level: int) -> list[Settings]:
    """What follows a draft. Each step is about four times the work, and the last is `settings`."""
    steps = [draft(settings, finer) for finer in reversed(range(0, level, 2))]
    if "color" in settings.outputs:
        counts = (4**power for power in range(1, 8) if 2 * 4**power <= settings._samples)
        steps += [settings.model_copy(update={"samples": count}) for count in counts]
    return [*steps, settings]


class Pace:
    """Finds the finest draft that keeps up, from how long drafts have taken."""

    def __init__(self) -> None:
        self.level = COARSEST // 2
        self._shadowless = False
        self._seconds: dict[int, float] = {}

    def draft(self, settings: Settings) -> Settings:
        coarse = draft(settings, self.level)
        return coarse.model_copy(update={"shadows": "none"}) if self._shadowless else coarse

    def record(self, seconds: float) -> None:
        known, level = self._seconds, self.level
        settled = level in known
        seconds = known[level] = (known.get(level, seconds) + seconds) / 2
        if level == COARSEST and seconds > _SLUGGISH and not self._shadowless:
            if settled:  # each light draws all the triangles again, at any size
                self._shadowless, self._seconds = True, {}
            return
        # Where the triangles are the cost, fewer pixels would be uglier and no faster.
        allowed = max(BUDGET, 1.5 * known.get(COARSEST, 0))
        if seconds > allowed:
            self.level = min(level + 1 + (seconds > 3 * allowed), COARSEST)
        elif level and min(known.get(level - 1, 0), 2 * seconds) <= allowed:
            self.level -= 1
        elif level:
            known[level - 1] *= 0.99  # the view changes, so try it again in a while
