"""One damaged byte anywhere in a status frame whose checksum holds all the same."""

import pytest

from custom_components.jikong_bms.jk.board import Board
from custom_components.jikong_bms.jk.model import PROBES
from simulator import models
from simulator.frames import seal

# How far a value may be off and still be one that this pack could have had.
HARMLESS = {
    "voltage": 3,
    "current": 21,
    "state_of_charge": 11,
    "state_of_health": 50,
    "remaining_capacity": 35,
    "full_capacity": 70,
    "cycle_count": 10,
    "cycle_capacity": 2000,
    "balance_current": 11,
    "cell_voltages": 0.52,
    "wire_resistances": 1,
    **dict.fromkeys(("mosfet_temperature", *PROBES), 30),
}


def shown(*frames):
    board = Board(0, lambda *_: None)
    for number, frame in enumerate(frames):
        board.take_frame(frame, number / 2)
    return board.status


def distance(value, truth):
    if isinstance(truth, tuple):
        return max((abs(a - b) for a, b in zip(value, truth, strict=False)), default=0)
    return 0 if value is None or truth is None else abs(value - truth)


@pytest.mark.parametrize("before", [0, 2], ids=["first", "later"])
@pytest.mark.parametrize("model", [models.pb_15, models.b2a24s, models.balancer])
def test_no_damaged_byte_shows_an_absurd_value(model, before):
    board = model(current=-20)
    good, earlier = board.frame("status"), [board.frame("settings")]
    earlier += [good] * before
    truth, absurd = shown(good), {}
    assert truth.cell_voltages
    for at in range(6, 299):
        for byte in {0, 0xFF, *(good[at] ^ 1 << bit for bit in range(8))}:
            status = shown(*earlier, seal(good[:at] + bytes([byte]) + good[at + 1 : 299]))
            for key, harmless in HARMLESS.items():
                if status and distance(getattr(status, key), getattr(truth, key)) > harmless:
                    absurd[key] = at, getattr(status, key)
    assert absurd == {}


@pytest.mark.parametrize(
    "unusual",
    [
        {"temperature_1": 95},
        {"cell_voltages": [1.0, *[3.3] * 15], "voltage": 50.5},
        {"voltage": 0, "cell_mask": 0},
        {"state_of_health": 30},
        {"cycle_count": 900},
        {"current": -200, "power_magnitude": 0},
    ],
)
def test_an_unusual_first_frame_is_believed_once_the_next_agrees(unusual):
    board = models.pb_15()
    board.forced_status = unusual
    frame = board.frame("status")
    assert shown(frame).voltage is None
    status = shown(frame, frame)
    key, value = next(iter(unusual.items()))
    assert getattr(status, key) == (tuple(value) if isinstance(value, list) else value)
