"""Valid input for each parser, from the simulator, for the fuzzers to start from."""

import json

from simulator import models
from simulator.modbus import trigger, with_crc
from simulator.radio import ACK
from simulator.uart import reply, tags

BOARDS = (models.pb_19(), models.b2a24s(), models.balancer())
KINDS = ("settings", "status", "device_info", "logbook")

FRAMES = [board.frame(kind) for board in BOARDS for kind in KINDS]
STATUS = BOARDS[0].frame("status")

GOOD = {
    "ble": STATUS,
    "uart": reply(6, b"".join(bytes([tag]) + value for tag, value in tags(models.b2a8s()).items())),
    "rtu": STATUS + with_crc(bytes.fromhex("031016200001")),
}
PIECES = {
    "ble": [*FRAMES[:4], ACK, b"AT\r\n", STATUS[:4], STATUS[:150]],
    "uart": [GOOD["uart"], GOOD["uart"][:40], b"NW", b"NW\x01\x20", b"NW\0\x13" + bytes(17)],
    "rtu": [
        GOOD["rtu"],
        STATUS,
        STATUS[:4],
        trigger(4, 0x1620),
        with_crc(b"\x01\x03\x12" + bytes(18)),
        with_crc(bytes.fromhex("010312000009")),
        with_crc(b"\x01\x83\x02"),
        b"\x01\x03\x12",
        b"\0",
    ],
}
_BACKUP = {
    "format": "jikong_bms_settings",
    "version": 1,
    "settings": {"heating": True, "cell_count": 4, "can_protocol": "sma"},
}

SEEDS = {
    "ble_framer": [b"\x13" + first + second for first in PIECES["ble"] for second in PIECES["ble"]],
    "rtu_framer": [b"\x13" + first + second for first in PIECES["rtu"] for second in PIECES["rtu"]],
    "uart_parser": [b"\x13" + piece for piece in (*PIECES["uart"], GOOD["uart"][11:-9])],
    "frame_decoders": [
        b"".join(bytes([n]) + board.frame(KINDS[n])[5:] for n in order)
        for board in BOARDS
        for order in ((2, 0, 1), (1, 1), (3,))
    ],
    "typed_text": [
        text.encode()
        for text in (
            "/dev/ttyUSB0",
            "TCP://[::1]:502",
            "1-4, 20",
            "max_charge_current=3.5 A",
            "heating=on",
            json.dumps(_BACKUP),
        )
    ],
}
