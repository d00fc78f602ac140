"""What 1, 16 and 160 Bluetooth packs cost a Home Assistant with its recorder, in real time.

Frames are made beforehand, so the simulator's work is not in the figures. Delivering them through
the Bluetooth stack is.
"""

import asyncio
import itertools
import logging
import random

import pytest
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
)

from benchmarks.meters import WINDOW, Holds, cpu_share, memory, rows
from simulator import models
from tests.ha.lab import PASSCODE, Lab

PERIOD = 0.5
SHARE = "% of a core"


@pytest.fixture
def hass_storage():
    """Write real files, in place of the plugin's mock."""


@pytest.fixture
def hass_config_dir(tmp_path):
    return str(tmp_path)


@pytest.fixture
def persistent_database():
    return True


@pytest.fixture
def enable_statistics():
    return True


@pytest.fixture
def mock_recorder_before_hass(async_test_recorder):
    """Have the plugin prepare the recorder before Home Assistant starts."""


def recording(seconds):
    """Return the notifications of a pack with ±1 mV of noise and a load of 15 to 25 A."""
    load = random.Random(1)
    board = models.pb_15(noise=0.001, current=lambda _: load.uniform(-25, -15))
    frames = []
    for _ in range(int(seconds / PERIOD)):
        board.run(PERIOD)
        frame = board.frame("status")
        frames.append((frame[:128], frame[128:150], frame[150:278], frame[278:], b"AT\r\n"))
    return frames


class Fleet:
    """The packs that have been added, each sending the recording."""

    def __init__(self, lab):
        self.lab, self.packs = lab, []
        self._frames, self._timers = recording(2000), {}

    async def grow(self, count, at_once):
        """Add packs up to this count, and wait until Home Assistant has saved its registries."""
        while (have := len(self.packs)) < count:
            numbers = range(have, min(count, have + at_once))
            self.packs += await asyncio.gather(*map(self._add, numbers, itertools.count(0, 0.3)))
            await self.lab.wait(5)
        await self.lab.wait(30)
        await async_wait_recording_done(self.lab.hass)
        assert all(pack.number("current") < 0 for pack in self.packs)

    async def _add(self, number, delay):
        await asyncio.sleep(delay)
        board = models.pb_15(number=number)
        pack = await self.lab.add_bluetooth(board, PASSCODE, settle=0, status_period=1e6)
        turn = iter(self._frames)

        def send():
            self._timers[number] = self.lab.hass.loop.call_later(PERIOD, send)
            pack.radio.push(*next(turn))

        send()
        return pack

    def stop(self):
        for timer in self._timers.values():
            timer.cancel()


async def cpu_of_a_stand_in(hass):
    """Measure the least that a pack can cost: its wake-ups and three states, and no integration."""
    ticks, timer = itertools.count(), None
    entities = [f"sensor.stand_in_{key}" for key in ("voltage", "current", "power")]

    def tick():
        nonlocal timer
        timer = hass.loop.call_later(PERIOD, tick)
        if (count := next(ticks)) % 10 == 0:
            for entity in entities:
                hass.states.async_set(entity, str(count))

    tick()
    await asyncio.sleep(12)
    share = await cpu_share()
    timer.cancel()
    for entity in entities:
        hass.states.async_remove(entity)
    return share


async def measure_one_pack(fleet, idle, report):
    hass = fleet.lab.hass
    stand_in = await cpu_of_a_stand_in(hass)
    await fleet.grow(1, at_once=1)
    before = await rows(hass)
    cpu = await cpu_share()
    states, statistics = (
        (now - then) * 60 / WINDOW for now, then in zip(await rows(hass), before, strict=True)
    )
    assert statistics
    report("Recorder rows of states, 1 pack", states, "a minute")
    # Twelve five-minute rows give an hourly one.
    report("The same with statistics", states + statistics * 13 / 12, "a minute", at_most=80)
    report("CPU above idle, 1 pack, all threads", cpu.whole - idle.whole, SHARE, at_most=0.1)
    report("CPU above idle, 1 pack, event loop", cpu.loop - idle.loop, SHARE)
    report("CPU above idle, stand-in, all threads", stand_in.whole - idle.whole, SHARE)


async def measure_growth(fleet, idle, report):
    marks, cpu = [memory()], {}
    # Packs that come in a burst leave the recorder's peak resident, which later ones then use.
    for count, at_once in ((16, 1), (160, 32)):
        await fleet.grow(count, at_once)
        cpu[count] = ((await cpu_share()).whole - idle.whole) / count
        report(f"CPU above idle for each of {count} packs, all threads", cpu[count], SHARE)
        marks.append(memory())
    report("CPU for each pack, 160 against 16", cpu[160] / cpu[16], "×", at_most=1.25)
    sizes, blocks = zip(*marks, strict=True)
    report("Resident memory for each pack, 1 to 16", (sizes[1] - sizes[0]) / 15, "MB", at_most=2)
    report("Resident memory for each pack, 16 to 160", (sizes[2] - sizes[1]) / 144, "MB", at_most=2)
    growth = (blocks[2] - blocks[1]) / 144 / ((blocks[1] - blocks[0]) / 15)
    report("Objects for each pack, 160 against 16", growth, "×", at_most=1.25)


async def measure_holds(fleet, report):
    lab, first = fleet.lab, fleet.packs[0]
    await lab.add_bank(*fleet.packs[:16])

    collection = 0
    for doing, activity in (
        ("160 packs and a bank", lambda: asyncio.sleep(65)),
        ("adding a pack", lambda: fleet.grow(161, at_once=1)),
        ("reloading one", lambda: lab.reload(first.entry, settle=5)),
    ):
        first.board.advance()  # or its battery would catch up within a callback that is timed
        with Holds() as holds:
            await activity()
        report(f"Longest callback, {doing} ({holds.name})", holds.longest * 1e3, "ms", at_most=10)
        collection = max(collection, holds.collection)
    report("Longest garbage collection", collection * 1e3, "ms")


@pytest.mark.parametrize("recorder_config", [{"commit_interval": 5}])  # Home Assistant's default
async def test_load(
    recorder_mock,
    hass,
    enable_custom_integrations,
    only_our_matchers,
    enable_bluetooth,
    tmp_path,
    report,
):
    hass.loop.set_debug(False)
    logging.disable(logging.INFO)
    async with Lab(hass, None, tmp_path) as lab:
        lab.proxy.slots = 200
        fleet = Fleet(lab)
        await lab.wait(20)
        idle = await cpu_share()
        report("CPU of idle Home Assistant", idle.whole, SHARE)
        await measure_one_pack(fleet, idle, report)
        await measure_growth(fleet, idle, report)
        await measure_holds(fleet, report)
        fleet.stop()
