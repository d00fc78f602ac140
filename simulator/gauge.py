"""The charge state as a board counts it, and the charge stages that it asks an inverter for."""

from collections.abc import Sequence

from .fields import Values

BULK, ABSORPTION, FLOAT = range(3)
_HOLD = 4.0  # seconds for which a cell must stay past the 0 % or 100 % voltage
_TOP, _BOTTOM = 0.99, 0.01
_LONGEST_STAGE_TIME = 65530


class Gauge:
    """The rules of firmware 19. Levels are shares of the full capacity, from 0 to 1."""

    def __init__(self, settings: Values) -> None:
        self._settings = settings
        self._high_for = self._low_for = 0.0
        self._may_fill = self._may_empty = True
        self._float_level = 1.0
        self._stage_time = 0.0
        self.stage = BULK

    @property
    def stage_time(self) -> int:
        """Seconds in absorption or float."""
        return min(int(self._stage_time), _LONGEST_STAGE_TIME)

    def step(self, level: float, counted: float, cells: Sequence[float], seconds: float) -> float:
        """Return the level after counting on, with the stops and the jumps."""
        settings = self._settings
        if counted > 0:
            level = max(level, min(level + counted, _TOP))
        else:
            level = min(level, max(level + counted, _BOTTOM))
        if not cells or not (full := settings.get("soc_100_voltage")):
            return level
        high, low, empty = max(cells), min(cells), settings["soc_0_voltage"]
        self._high_for = self._high_for + seconds if high >= full else 0.0
        self._low_for = self._low_for + seconds if low <= empty else 0.0
        self._may_fill |= level < 0.985 or high < 0.9 * full
        self._may_empty |= low > 1.05 * empty

        floats = bool(settings.get("float_mode") and "request_float_voltage" in settings)
        began_float = self._move_stage(floats, level, sum(cells) / len(cells), seconds)
        waits_for_float = floats and not settings["device_address"]
        if began_float if waits_for_float else self._high_for >= _HOLD and self._may_fill:
            level, self._may_fill = 1.0, False
        elif self._low_for >= _HOLD and self._may_empty:
            level, self._may_empty = 0.0, False
        if began_float:
            self._float_level = level
        return level

    def _move_stage(self, floats: bool, level: float, mean: float, seconds: float) -> bool:
        """Move through the stages, and say whether float has just begun."""
        settings, stage = self._settings, self.stage
        if not floats:
            stage = BULK
        elif stage == BULK:
            if mean > settings["request_charge_voltage"]:
                stage = ABSORPTION
        elif stage == ABSORPTION:
            if self._stage_time >= settings["request_charge_time"]:
                stage = FLOAT if mean > settings["soc_100_voltage"] else BULK
        elif "rebulk_soc" in settings:
            if (self._float_level - level) * 100 >= settings["rebulk_soc"]:
                stage = BULK
        elif self._stage_time >= settings["request_float_time"]:
            stage = BULK
        changed, self.stage = stage != self.stage, stage
        self._stage_time = 0.0 if changed or stage == BULK else self._stage_time + seconds
        return changed and stage == FLOAT
