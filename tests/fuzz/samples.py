"""Valid input for each parser, from the simulator, for the fuzzers to start from."""

import json

from simulator import balancer, models
from simulator.can import CanLine
from simulator.display import DisplayLine
from simulator.modbus import trigger, with_crc
from simulator.radio import ACK
from simulator.uart import reply, tags

BOARDS = (models.pb_19(), models.b2a24s(), models.balancer())
KINDS = ("settings", "status", "device_info", "logbook")

FRAMES = [board.frame(kind) for board in BOARDS for kind in KINDS]
STATUS = BOARDS[0].frame("status")
CYCLES = [DisplayLine(BOARDS[1], form=form).cycle() for form in ("classic", "v19", "pb")]
CAN_FRAMES = CanLine().frames(models.pb_15(address=0, forced_alarms=0x10))
CAN_LINES = [CanLine().encode(*frame) for frame in CAN_FRAMES.items()]

GOOD = {
    "ble": STATUS,
    "uart": reply(6, b"".join(bytes([tag]) + value for tag, value in tags(models.b2a8s()).items())),
    "rtu": STATUS + with_crc(bytes.fromhex("031016200001")),
    "balancer": balancer.reply(1, 0xFF, balancer.status_body(BOARDS[2])),
    "slcan": CAN_LINES[0],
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
    "balancer": [
        GOOD["balancer"],
        GOOD["balancer"][:30],
        balancer.reply(1, 0xF2, b"\0\x0a"),
        bytes.fromhex("55aa01ff0000ff"),
        b"\xeb",
    ],
    "display": [CYCLES[0], CYCLES[0][:50], CYCLES[0][:96], CYCLES[2][-42:], b"\xa5\x5a\xff\x82"],
    "slcan": [*CAN_LINES[:6], CAN_LINES[5][:12], b"t2F48", b"4D67\r", b"\a", b"\r"],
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
    "balancer_parser": [b"\x13" + piece for piece in (*PIECES["balancer"], GOOD["balancer"][3:])],
    "display_parser": [b"\x13" + data for data in (*CYCLES, CYCLES[0] * 3, CYCLES[0][6:96])],
    "can_parser": [
        b"\x13" + b"".join(CAN_LINES) * 2,
        b"\x13" + b"".join(CAN_LINES[:4]) * 3,
        b"\x13" + b"".join(bytes([n]) + data for n, data in enumerate(CAN_FRAMES.values())),
    ],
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
