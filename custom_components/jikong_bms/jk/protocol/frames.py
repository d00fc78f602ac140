"""The 300-byte frame that Bluetooth, Modbus and the bus share: its check and its layout."""

import struct
from zlib import adler32

from ..model import Layout
from .fields import READABLE, Kind

HEADER = b"\x55\xaa\xeb\x90"
SIZE = 300
KINDS = {kind.value: kind for kind in Kind}

_FLOAT = struct.Struct("<f")
_EMPTY_TAIL = bytes(77)
_PRIVATE = slice(46, 150)  # name, passcodes, serial number and user data


def checksum(frame: bytes | bytearray) -> int:
    """Return the sum of the first 299 bytes, modulo 256."""
    # Adler-32 keeps a plain sum in its low half, exact for up to 256 bytes, and runs in C.
    return (adler32(frame[:150], 0) + adler32(frame[150:299], 0)) & 0xFF


def is_frame(frame: bytes) -> bool:
    """Say whether 300 bytes that start with the header are a frame of a known type."""
    return frame[4] in KINDS and checksum(frame) == frame[299]


def status_layout(frame: bytes) -> Layout:
    """Tell a status frame's layout from its contents."""
    if 0.5 < _FLOAT.unpack_from(frame, 6)[0] < 5:
        return Layout.JK04
    return Layout.JK02_24S if frame[222:299] == _EMPTY_TAIL else Layout.JK02_32S


def settings_layout(frame: bytes) -> Layout:
    """Tell a settings frame's layout from its contents."""
    if frame[6:10] == b"\x00\x00\x80\x3f":
        return Layout.JK04
    return Layout.JK02_32S if frame[READABLE.start] else Layout.JK02_24S


def redact(frame: bytes) -> bytes:
    """Return a frame without what identifies or unlocks the board, its checksum made good."""
    if frame[4] != Kind.DEVICE_INFO:
        return frame
    blank = bytearray(frame)
    blank[_PRIVATE] = bytes(_PRIVATE.stop - _PRIVATE.start)
    blank[299] = checksum(blank)
    return bytes(blank)


def text(raw: bytes) -> str | None:
    """Return a text field up to its first NUL, less whatever cannot be printed."""
    decoded = raw.partition(b"\0")[0].decode(errors="replace")
    return "".join(filter(str.isprintable, decoded)).strip() or None
