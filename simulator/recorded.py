"""A working board made from the frames of a real one."""

import struct
from typing import Any

from . import models
from .battery import Chemistry
from .board import Board
from .fields import FLAGS, SWITCHES, TABLES, Layout, Values
from .frames import TYPES

_IDENTITY = ("model", "hardware", "firmware", "serial_number", "name", "passcode", "user_data")
_FACTORIES = {"jk04": models.balancer, "jk02_24s": models.b2a24s, "jk02_32s": models.pb_15}
# What every 32S board takes beside its settings, for a recording without device info.
_USUAL_ORDERS = models.registers("64 67-6B 96 97 9B 9C 9E-A1")
_NEVER_LISTED = models.registers("35 36")


def _decode(kind: str, layout: Layout, frame: bytes) -> Values:
    values: Values = {}
    for field in TABLES[kind][layout]:
        raw = struct.unpack_from("<" + field.code * field.count, frame, field.offset)
        if field.code.endswith("s"):
            values[field.key] = raw[0]
        else:
            numbers = [round(number * field.scale, 6) for number in raw]
            values[field.key] = numbers if field.count > 1 else numbers[0]
    return values


def _listed(bits: bytes) -> frozenset[int]:
    return frozenset(n for n in range(8 * len(bits)) if bits[n // 8] >> n % 8 & 1)


def _chemistry(settings: Values) -> Chemistry:
    limit = settings.get("cell_overvoltage_protection", 3.65)
    return "li_ion" if limit > 3.9 else "lto" if limit < 3 else "lifepo4"


def from_frames(*frames: bytes, **overrides: Any) -> Board:
    """Return a board with the identity, registers and settings of these 300-byte frames.

    A settings frame is needed; without device info, give `model` and `firmware`. Of each kind the
    first counts. The battery is a simulated one, of the chemistry that the limits suggest.
    """
    first = {frame[4]: frame for frame in reversed(frames)}
    frame = first[TYPES["settings"]]
    layout: Layout = "jk02_32s" if frame[287] else "jk02_24s"
    if frame[6:10] == struct.pack("<f", 1):
        layout = "jk04"
    held = _decode("settings", layout, frame)
    options: Values = {}
    if info := first.get(TYPES["device_info"]):
        held |= _decode("device_info", layout, info[:300])
        for key in (*_IDENTITY, "settings_passcode"):
            options[key] = held[key].partition(b"\0")[0].decode(errors="ignore")
    fields = (*TABLES["settings"][layout], *TABLES["device_info"][layout])
    keys = {field.key for field in fields if field.register or field.key.endswith("_offered")}
    if layout == "jk02_32s":
        readable = options["readable"] = _listed(held["readable"][:8])
        options["writable"] = (
            _listed(held["writable"][:32]) if info else readable - _NEVER_LISTED | _USUAL_ORDERS
        )
        present = readable | options["writable"] | {None}
        keys &= {field.key for field in fields if field.register in present}
        held |= {key: held["flags"] >> bit & 1 for bit, key in enumerate(FLAGS)}
        keys |= {*FLAGS, "device_address"}
    settings = {k: bool(v) if k in SWITCHES else v for k, v in held.items() if k in keys}
    options |= {"cells": settings["cell_count"], "chemistry": _chemistry(settings)}
    options |= {"capacity": settings.get("design_capacity", 100), "probes": 2}
    overrides["settings"] = settings | overrides.get("settings", {})
    return _FACTORIES[layout](**options | overrides)
