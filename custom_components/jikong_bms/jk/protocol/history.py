"""Decode the board's detail log, which comes as a run of frames."""

from collections.abc import Sequence
import struct

from ..model import Record
from .logbook import event_of

_HEAD = struct.Struct("<6xHB")  # the position of the frame's first record, and their number
_RECORD = struct.Struct("<IBBBBHHHhHHbbbb")
_PER_FRAME = 12
_NO_PROBE = -1


def _record(fields: tuple[int, ...]) -> Record:
    clock, code, states, high_cell, low_cell, high, low, volts, amps, left, full = fields[:11]
    *degrees, heating = fields[11:]
    heater = bool(states & 8)
    hottest, coldest, mosfet = (None if value == _NO_PROBE else value for value in degrees)
    return Record(
        clock,
        code,
        *(event_of(code) if code else ("sample", None)),
        charge_mosfet=bool(states & 1),
        discharge_mosfet=bool(states & 2),
        balancing=bool(states & 4),
        heater_on=heater,
        highest_cell=high_cell + 1,
        lowest_cell=low_cell + 1,
        highest_cell_voltage=high / 1000,
        lowest_cell_voltage=low / 1000,
        voltage=volts / 100,
        current=amps / 10,
        remaining_capacity=left / 10,
        full_capacity=full / 10,
        highest_temperature=hottest,
        lowest_temperature=coldest,
        mosfet_temperature=mosfet,
        heating_current=heating / 10 if heater else 0.0,
    )


def decode_records(frame: bytes) -> tuple[int, list[Record]]:
    """Return the position in the log at which a frame starts, and its records."""
    position, count = _HEAD.unpack_from(frame)
    data = frame[_HEAD.size :][: min(count, _PER_FRAME) * _RECORD.size]
    return position, list(map(_record, _RECORD.iter_unpack(data)))


def is_last(frame: bytes) -> bool:
    """Say whether a frame is sure to end the log. A full one may be the last too."""
    return bool(_HEAD.unpack_from(frame)[1] < _PER_FRAME)


def decode_history(frames: Sequence[bytes]) -> list[Record] | None:
    """Return the records of a whole log, oldest first; None if a frame is missing."""
    log: list[Record] = []
    for position, records in map(decode_records, frames):
        if position != len(log):
            return None
        log += records
    return log
