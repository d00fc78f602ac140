"""What a board writes to its screen. There is no checksum, so frames must prove themselves."""

import re
import struct
from typing import NamedTuple

from ..model import Alarm, Status
from .cells import fitted_cells
from .framer import Framer

ALARMS = (
    Alarm.CELL_UNDERVOLTAGE, Alarm.CELL_OVERVOLTAGE, Alarm.OVERCURRENT,
    Alarm.MOSFET_OVERTEMPERATURE, Alarm.BATTERY_OVERTEMPERATURE, Alarm.SHORT_CIRCUIT,
    Alarm.COPROCESSOR_FAULT, Alarm.WIRE_RESISTANCE, Alarm.CELL_COUNT_MISMATCH,
)  # fmt: skip

_PB_HEADER = b"\x5a\xa5"
_START = re.compile(rb"(\xa5\x5a|\x5a\xa5)([\x03-\xff])[\x80\x82]")
_PAGE = bytes.fromhex("a55a5d821000")
_READINGS = struct.Struct(">6xHh2xH2xhh4x3H")
_ALARM_WORDS = struct.Struct(">78x9H")
_CELLS = 30
_SUM_SLACK = 0.05  # volts; recorded boards of every kind are within 0.013
_CURRENT_JUMP = 20  # amps; the least that damage to the upper byte does is 25.6


class DisplayFramer(Framer):
    """Finds the frames, of either form, that have the next header where their length says."""

    def feed(self, data: bytes) -> list[bytes]:
        """Return the frames that these bytes bear out."""
        buffer = self._buffer + data
        found: list[bytes] = []
        at = 0
        while match := _START.search(buffer, at):
            start, end = match.start(), match.end(2) + match[2][0]
            if len(buffer) < end + 2:
                self._buffer = buffer[start:]
                return found
            if buffer.startswith(match[1], end):
                found.append(buffer[start:end])
                at = end
            else:
                self._on_bad_frame()
                at = start + 1
        self._buffer = buffer[at:][-3:]
        return found


def is_pb_form(frame: bytes) -> bool:
    """Say whether a frame is for the screen of a PB board, whose pages are not documented."""
    return frame.startswith(_PB_HEADER)


def is_page(frame: bytes) -> bool:
    """Say whether a frame is the one that holds the readings."""
    return frame.startswith(_PAGE)


class Page(NamedTuple):
    """All that the screen is told. No recording confirms the sign of the current."""

    status: Status
    balance: bool


def decode_page(frame: bytes) -> Page | None:
    """Decode the readings; return None if the cells do not add up to the voltage."""
    voltage, current, percent, mosfet, probe, balance, *mosfets = _READINGS.unpack_from(frame)
    numbers, cells = fitted_cells(frame, _CELLS)
    if not cells or abs(sum(cells) - voltage / 100) > _SUM_SLACK:
        return None
    words = zip(ALARMS, _ALARM_WORDS.unpack_from(frame), strict=True)
    status = Status(
        cell_numbers=numbers,
        cell_voltages=cells,
        alarms=tuple(alarm.value for alarm, word in words if word),
        voltage=voltage / 100,
        current=current / 10,
        state_of_charge=percent,
        mosfet_temperature=float(mosfet),
        temperature_1=float(probe),
        charge_mosfet=bool(mosfets[0]),
        discharge_mosfet=bool(mosfets[1]),
    )
    return Page(status, bool(balance))


def _flags(page: Page) -> tuple[object, ...]:
    status = page.status
    return status.alarms, status.charge_mosfet, status.discharge_mosfet, page.balance


class PageReader:
    """Judges one board's pages by those before, for the words that no sum covers."""

    def __init__(self) -> None:
        self._last: Page | None = None
        self._skipped = False
        self._has_probes = False

    def check(self, page: Page) -> Page | None:
        """Return the page to go by; None for the first that shows a sudden change."""
        last, status = self._last, page.status
        self._skipped = not self._skipped and (
            last is None
            or _flags(page) != _flags(last)
            or abs((status.current or 0) - (last.status.current or 0)) > _CURRENT_JUMP
        )
        if self._skipped:
            return None
        self._last = page
        # Hardware 19 sends 0 for both temperatures; on another board it is just cold.
        self._has_probes |= _tells_degrees(page) and last is not None and _tells_degrees(last)
        if self._has_probes or _tells_degrees(page):
            return page
        return page._replace(status=status._replace(mosfet_temperature=None, temperature_1=None))


def _tells_degrees(page: Page) -> bool:
    return bool(page.status.mosfet_temperature or page.status.temperature_1)
