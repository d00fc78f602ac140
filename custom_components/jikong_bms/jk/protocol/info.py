"""Decode the frames that come on request: device info and settings."""

from dataclasses import replace
import math

from ..model import Identity, Layout, Settings
from ..setting_table import CONNECTIONS
from .fields import (
    INFO_FIELDS,
    OFFERED,
    POWER_ON_COUNT,
    READABLE,
    SETTING_FIELDS,
    TEXTS,
    WRITABLE,
    Field,
)
from .frames import text


def _bits(raw: bytes) -> int:
    return int.from_bytes(raw, "little")


def _text(frame: bytes, key: str) -> str | None:
    return text(frame[TEXTS[key].offset :][: TEXTS[key].size])


def listed(field: Field, registers: int) -> bool:
    """Say whether a 32S board's bit field lists this field's register."""
    return field.register is not None and bool(registers >> field.register & 1)


def decode_identity(frame: bytes) -> Identity:
    """Decode a device-info frame."""
    identity = Identity(
        layout=Layout.JK02_24S,
        model=text(frame[6:22]),
        hardware=text(frame[22:30]),
        firmware=text(frame[30:38]),
        power_on_count=_bits(frame[POWER_ON_COUNT.offset :][: POWER_ON_COUNT.size]),
        name=_text(frame, "name"),
        user_data=_text(frame, "user_data"),
        manufacture_date=text(frame[78:86]),
        serial_number=text(frame[86:102]),
        passcode=_text(frame, "settings_passcode"),
    )
    if identity.version[0] >= 11:
        writable = _bits(frame[WRITABLE])
        return replace(
            identity,
            layout=Layout.JK02_32S,
            writable=writable or None,
            values={f.key: f.read(frame) for f in INFO_FIELDS if listed(f, writable)},
            offered={key: _bits(frame[at : at + 4]) for key, at in OFFERED.items()},
        )
    # A balancer's name has no current rating, and it has only the connection passcode.
    if (identity.model or "").endswith("S"):
        return replace(identity, layout=Layout.JK04, passcode=text(frame[62:78]))
    return identity


def decode_settings(frame: bytes, layout: Layout, always: frozenset[str] = frozenset()) -> Settings:
    """Decode a settings frame. Of a 32S board's, keep those that it lists, and `always`."""
    fields = SETTING_FIELDS[layout]
    if layout is Layout.JK02_32S:
        readable = _bits(frame[READABLE])
        fields = tuple(f for f in fields if listed(f, readable) or f.key in always)
    values = {field.key: field.read(frame) for field in fields}
    if layout is Layout.JK02_32S:
        for key in CONNECTIONS[int(values.get("cell_count", 0)) :]:
            values.pop(key, None)  # a write to one past the last cell has opened the MOSFETs
    return Settings(layout, {k: v for k, v in values.items() if math.isfinite(float(v))})
