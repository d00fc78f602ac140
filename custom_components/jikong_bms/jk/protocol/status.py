"""Decode status frames. This runs twice a second for each pack, so the tables are compiled."""

from functools import lru_cache
from operator import itemgetter
import struct

from ..model import PROBES, Alarm, Layout, Status
from .fields import CELL_LISTS, FLAGGED, NO_PROBE, PROBE_INPUTS, SENSOR_MASK, STATUS_FIELDS, UNREAD

JK02_ALARMS = tuple(Alarm)[:29]
CHARGE_STAGES = ("bulk", "absorption", "float")

_SLOT = {key: index for index, key in enumerate(Status._fields)}
_TEMPERATURES = tuple((_SLOT[key], 1 << n) for n, key in enumerate(("mosfet_temperature", *PROBES)))
_NUMBERS, _CELLS, _LEADS, _ALARMS = range(4)
_VOLTAGE, _BALANCE_CURRENT = _SLOT["voltage"], _SLOT["balance_current"]
_MOSFET, _THIRD = _SLOT["mosfet_temperature"], _SLOT["temperature_3"]
_HEATER, _HEATING_CURRENT = _SLOT["heater_on"], _SLOT["heating_current"]
_STAGE, _DRY_1, _DRY_2 = _SLOT["charge_stage"], _SLOT["dry_contact_1"], _SLOT["dry_contact_2"]
_LIMITER, _TIMERS = _SLOT["charge_limiter_on"], _SLOT["release_timers"]
_FLAGGED = tuple((_SLOT[key], *flag) for key, flag in FLAGGED.items())
_unpack_timers = struct.Struct("<6H").unpack
_STAGE_NAMES = dict(enumerate(CHARGE_STAGES))


def alarm_names(bits: int, names: tuple[Alarm, ...]) -> tuple[str, ...]:
    """Name the set bits; one without a name stays visible."""
    return tuple(
        names[bit].value if bit < len(names) else f"unknown_bit_{bit}"
        for bit in range(bits.bit_length())
        if bits >> bit & 1
    )


@lru_cache(maxsize=64)
def _jk02_alarms(bits: int) -> tuple[str, ...]:
    return alarm_names(bits, JK02_ALARMS)


def _compile(places: list[tuple[int, str]]) -> struct.Struct:
    """Return one struct that reads all these (offset, type) places, given in rising order."""
    codes, end = "<", 0
    for offset, code in places:
        codes += f"{offset - end}x{code}"
        end = offset + struct.calcsize(f"<{code}")
    return struct.Struct(codes)


@lru_cache(maxsize=64)
def _cell_readers(
    layout: Layout, mask: int
) -> tuple[tuple[int, ...], struct.Struct, struct.Struct]:
    """Return the fitted cells' numbers, and structs for their voltages and for their leads."""
    slots, code, *starts = CELL_LISTS[layout]
    fitted = [slot for slot in range(slots) if mask >> slot & 1]
    size = struct.calcsize(code)
    cells, leads = (_compile([(start + slot * size, code) for slot in fitted]) for start in starts)
    return tuple(slot + 1 for slot in fitted), cells, leads


@lru_cache(maxsize=256)
def _ohms(milliohms: tuple[int, ...]) -> tuple[float, ...]:
    """Scale the leads' resistances, which hardly ever change."""
    return tuple([value / 1000 for value in milliohms])


class _Table:
    """One layout's scalar fields, read in one call and put in the order of `Status`."""

    def __init__(self, layout: Layout) -> None:
        fields = sorted(STATUS_FIELDS[layout], key=lambda field: field.offset)
        self.unpack = _compile([(field.offset, field.code) for field in fields]).unpack_from
        position = {field.key: index for index, field in enumerate(fields)}
        self.arrange = itemgetter(*(position.get(key, -1) for key in Status._fields))
        self.scaled = [(_SLOT[f.key], round(1 / f.scale)) for f in fields if f.scale != 1]


_TABLES = {layout: _Table(layout) for layout in STATUS_FIELDS}


def decode_status(frame: bytes, layout: Layout, third_probe: bool = False) -> Status:
    """Decode a status frame.

    Most boards copy the MOSFET's temperature into probe 3. That is dropped, unless `third_probe`
    says that this board has a real one.
    """
    table = _TABLES[layout]
    values = list(table.arrange((*table.unpack(frame), None)))
    for slot, divisor in table.scaled:
        values[slot] /= divisor
    values[_NUMBERS], cells, leads = _cell_readers(layout, values[_NUMBERS])

    if layout is Layout.JK04:
        volts = cells.unpack_from(frame)
        values[_CELLS] = tuple([round(value, 3) for value in volts])
        values[_LEADS] = tuple([round(value, 3) for value in leads.unpack_from(frame)])
        values[_ALARMS] = values[_TIMERS] = ()
        values[_VOLTAGE] = round(sum(volts), 3)
        values[_BALANCE_CURRENT] = round(values[_BALANCE_CURRENT], 3)
    else:
        values[_CELLS] = tuple([value / 1000 for value in cells.unpack_from(frame)])
        values[_LEADS] = _ohms(leads.unpack_from(frame))
        values[_ALARMS] = _jk02_alarms(values[_ALARMS])
        values[_TIMERS] = _unpack_timers(values[_TIMERS])
        present = frame[SENSOR_MASK[layout]] & (frame[PROBE_INPUTS] | 0x0F)
        for slot, bit in _TEMPERATURES:
            if not present & bit or values[slot] == NO_PROBE:
                values[slot] = None
    if layout is Layout.JK02_32S:
        if not third_probe and values[_THIRD] == values[_MOSFET]:
            values[_THIRD] = None
        if not values[_HEATER]:
            values[_HEATING_CURRENT] = 0.0  # the field holds junk while the heater is off
        values[_STAGE] = _STAGE_NAMES.get(values[_STAGE])
        for slot, byte, bit in _FLAGGED:
            if not frame[byte] & bit:
                values[slot] = None
        values[_LIMITER] = None if values[_LIMITER] == UNREAD else values[_LIMITER] > 0
        bits = values[_DRY_1]
        values[_DRY_1], values[_DRY_2] = (
            (None, None) if bits == UNREAD else (bits & 2 > 0, bits & 4 > 0)
        )

    return tuple.__new__(Status, values)
