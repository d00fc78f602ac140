"""Reassembling and decoding a 16-cell status frame, beside aiobmsble and a bare unpack."""

import logging
import struct
import timeit

from aiobmsble.bms.jikong_bms import BMS
from bleak.backends.device import BLEDevice

from custom_components.jikong_bms.jk.protocol.ble import BleFramer
from custom_components.jikong_bms.jk.protocol.frames import status_layout
from custom_components.jikong_bms.jk.protocol.status import decode_status
from simulator import models

FRAME = models.pb_15(current=-20, noise=0.001).frame("status")
CHUNKS = [bytearray(FRAME[a:b]) for a, b in ((0, 128), (128, 150), (150, 278), (278, 300))]


def count(values):
    return sum(len(v) if isinstance(v, list | tuple) else v is not None for v in values)


async def test_decoding(report):
    logging.disable(logging.INFO)  # under pytest, aiobmsble would log every notification
    framer = BleFramer()
    peer = BMS(BLEDevice("00:00:00:00:00:01", "JK", {"path": "unused"}))
    peer._sw_version = 15
    bare = struct.Struct("<6x32HI6x32HhIIIihhIh2BiIII")

    def ours():
        for chunk in CHUNKS:
            for frame in framer.feed(chunk):
                return decode_status(frame, status_layout(frame))
        return None

    def theirs():
        for chunk in CHUNKS:
            peer._notification_handler(None, chunk)
        try:  # with a frame waiting it never suspends, so no event loop is timed
            peer._async_update().send(None)
        except StopIteration as done:
            return done.value
        return None

    assert list(ours().cell_voltages) == theirs()["cell_voltages"]
    runs = {"ours": ours, "aiobmsble": theirs, "bare struct": lambda: bare.unpack_from(FRAME)}
    best = dict.fromkeys(runs, float("inf"))
    for _ in range(3000):  # in turns, so that all meet the same machine
        for name, run in runs.items():
            best[name] = min(best[name], timeit.timeit(run, number=10) / 10 * 1e6)
    for name, microseconds in best.items():
        report(f"Decoding, {name}", microseconds, "µs")
    report("Values decoded, aiobmsble", peers := count(theirs().values()), "")
    report("Values decoded, ours", count(ours()[1:]), "", at_least=peers + 1)
    report(
        "Decoding, times as fast as aiobmsble", best["aiobmsble"] / best["ours"], "×", at_least=2
    )
