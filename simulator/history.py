"""The detail log: timed samples and events, each with the readings of its moment."""

import struct

from .fields import Values
from .frames import HEADER, TYPES, seal

_RECORD = struct.Struct("<IBBBBHHHhHHbbbb")
_PER_FRAME = 12
_CAPACITY, _BLOCK = 842, 42  # a full log loses its oldest records a block at a time
_STATES = ("charge_mosfet", "discharge_mosfet", "balancing", "heater_on")
_PROBES = ("temperature_1", "temperature_2", "temperature_4", "temperature_5")


class History:
    """The records of one board, oldest first, as it sends them."""

    def __init__(self) -> None:
        self.records: list[bytes] = []

    def add(self, code: int, status: Values) -> None:
        """Store an event, or with code 0 a timed sample."""
        cells = status["cell_voltages"] or [0.0]
        probes = [status[key] for key in _PROBES if status[key] not in (0, -200)] or [-1]
        degrees = (max(probes), min(probes), status["mosfet_temperature"])
        self.records.append(
            _RECORD.pack(
                status["clock"],
                code,
                sum(bool(status[key]) << bit for bit, key in enumerate(_STATES)),
                status["highest_cell"],
                status["lowest_cell"],
                round(max(cells) * 1000),
                round(min(cells) * 1000),
                round(status["voltage"] * 100),
                round(status["current"] * 10),
                min(round(status["remaining_capacity"] * 10), 0xFFFF),
                min(round(status["full_capacity"] * 10), 0xFFFF),
                *(round(value) if -128 <= value <= 127 else -1 for value in degrees),
                round(status["heating_current"] * 10) if status["heater_on"] else 0,
            )
        )
        if len(self.records) > _CAPACITY:
            del self.records[:_BLOCK]

    def frames(self, counter: int = 0) -> bytes:
        """Return the whole log, one frame after the other."""
        data = b""
        for first in range(0, len(self.records), _PER_FRAME):
            records = self.records[first : first + _PER_FRAME]
            head = HEADER + struct.pack("<BBHB", TYPES["detail_log"], counter, first, len(records))
            data += seal((head + b"".join(records)).ljust(299, b"\0"))
        return data
