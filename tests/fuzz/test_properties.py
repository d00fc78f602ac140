"""Seeded property tests of every framer and decoder."""

import sys

from hypothesis import given, settings
from hypothesis import strategies as st
import pytest

from custom_components.jikong_bms.jk.protocol import rtu
from simulator.frames import seal
from simulator.modbus import trigger
from tests.fuzz.samples import CYCLES, GOOD, PIECES, SEEDS, STATUS
from tests.fuzz.targets import FRAMERS, TARGETS, check_framer, feed

SIZES = st.integers(1, 400)


def traffic(name):
    return st.lists(st.sampled_from(PIECES[name]) | st.binary(max_size=40), max_size=12).map(
        b"".join
    )


@st.composite
def mutated(draw, seeds):
    data = bytearray(draw(st.sampled_from(seeds)))
    for at, patch in draw(
        st.lists(st.tuples(st.integers(0, len(data)), st.binary(max_size=4)), max_size=8)
    ):
        data[at : at + len(patch)] = patch
    return bytes(data)


@pytest.mark.parametrize("name", FRAMERS)
@settings(max_examples=300)
@given(data=st.data(), size=SIZES)
def test_any_chunking_gives_the_same_frames(name, data, size):
    check_framer(name, data.draw(traffic(name)), size)


@pytest.mark.parametrize("name", GOOD)
@settings(max_examples=300)
@given(data=st.data(), size=SIZES)
def test_a_good_frame_after_junk_is_found(name, data, size):
    # Junk may end in the start of a frame, which is known to be junk only some bytes later. One
    # such stump in 256 even passes the 8-bit sum and takes the first good frame with it.
    (good,) = feed(name, GOOD[name], size)
    assert feed(name, data.draw(traffic(name)) + GOOD[name] * 3, size)[-2:] == [good] * 2


@settings(max_examples=300)
@given(junk=traffic("display"), size=SIZES)
def test_a_page_for_the_screen_is_found_after_junk(junk, size):
    # The length in a stump may happen to reach a later header, but not beyond the first cycle.
    cycle = feed("display", CYCLES[0], size)
    assert feed("display", junk + CYCLES[0] * 2, size)[-len(cycle) :] == cycle


@pytest.mark.parametrize("name", GOOD)
def test_a_good_frame_is_found_behind_a_stump_of_any_length(name):
    (good,) = feed(name, GOOD[name], 20)
    lost = [
        n
        for n in range(1, 299)
        if good not in feed(name, GOOD[name][:n] + GOOD[name] + bytes(400), 20)
    ]
    assert len(lost) <= 4  # where the sum holds by chance


@pytest.mark.parametrize("name", TARGETS)
@settings(max_examples=300)
@given(data=st.data())
def test_no_bytes_raise_an_unexpected_error(name, data):
    TARGETS[name](data.draw(mutated(SEEDS[name]) | st.binary(max_size=600)))


def calls_made(name, data, size):
    """Count the calls that framing makes; each of them works on a frame's length at most."""
    calls = 0

    def count(*_):
        nonlocal calls
        calls += 1

    sys.setprofile(count)
    try:
        feed(name, data, size)
    finally:
        sys.setprofile(None)
    return calls


@pytest.mark.parametrize("size", [7, 10**6])
@pytest.mark.parametrize(
    ("name", "flood"),
    [
        ("ble", STATUS[:5]),
        ("ble", STATUS[:5] + b"AT\r\n"),
        ("ble", b"\xaa\x55\x90\xeb"),
        ("uart", b"NW\x01\x8f"),
        ("rtu", STATUS[:5]),
        ("rtu", b"\x01\x03\x12"),
        ("rtu", b"\x10"),
        ("balancer", b"\xeb\x90\x01"),
        ("display", b"\xa5\x5a\xff\x82"),
        ("slcan", b"t2F480000"),
        ("slcan", b"t2F48\r"),
    ],
)
def test_work_is_linear_in_a_flood_of_headers(name, flood, size):
    small, large = (calls_made(name, flood * count, size) for count in (1000, 4000))
    assert large < 4.6 * small


def test_no_request_passes_for_an_acknowledgement():
    for address in range(248):
        for padding in (b"", b"\0", b"\0\0"):
            found = feed("rtu", STATUS + padding + trigger(address, 0x1620) + bytes(8), 64)
            assert found == [rtu.Request(trigger(address, 0x1620))]


@pytest.mark.parametrize(("padding", "found"), [(0, True), (1, True), (2, True), (3, False)])
def test_an_acknowledgement_may_start_two_bytes_late(padding, found):
    messages = feed("rtu", STATUS + bytes(padding) + GOOD["rtu"][300:] + bytes(2), 64)
    assert any(isinstance(message, rtu.Frame) for message in messages) == found


def test_chatter_glued_into_a_frame_is_removed_but_not_from_its_data():
    assert feed("ble", STATUS[:128] + b"AT\r\n" + STATUS[128:], 132) == [STATUS]
    named = seal(STATUS[:46] + b"AT\r\n" + STATUS[50:299])
    assert feed("ble", named + bytes(4), 128) == [named]
