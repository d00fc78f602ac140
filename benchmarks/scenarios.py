"""Each scenario is a Home Assistant with its recorder, in real time. `test_load` runs them.

Bluetooth frames are made beforehand and the line is served by another process, so the simulator's
work is not in the figures. Delivering frames through the Bluetooth stack is.
"""

import asyncio
import itertools
import json
import logging
import os
from pathlib import Path
import sys

import pytest

from benchmarks import line
from benchmarks.meters import SHORTEN, WINDOW, Holds, cpu_share, memory, rows, statistics_round
from simulator import models
from tests.ha.lab import PASSCODE, Lab
from tests.ha.loads import LOADS, noisy_board

PERIOD = 0.5
SETTLE = 30 / SHORTEN  # for Home Assistant to save its registries
SHORT_WINDOW = 60 / SHORTEN  # holds one round of saving

pytestmark = pytest.mark.parametrize("recorder_config", [{"commit_interval": 5}])  # the default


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
def enable_statistics(request):
    """The fleet's windows are too short to meet the schedule, so it asks for its rounds."""
    return request.function is not test_fleet


@pytest.fixture
def mock_recorder_before_hass(async_test_recorder):
    """Have the plugin prepare the recorder before Home Assistant starts."""


@pytest.fixture
async def lab(
    recorder_mock, hass, enable_custom_integrations, only_our_matchers, enable_bluetooth, tmp_path
):
    hass.loop.set_debug(False)
    logging.disable(logging.INFO)
    async with Lab(hass, None, tmp_path) as lab:
        lab.proxy.slots = 200
        yield lab


@pytest.fixture
def figures():
    """What a scenario puts in here goes to `test_load`."""
    found = {}
    yield found
    Path(os.environ["BENCHMARK_FIGURES"]).write_text(json.dumps(found))


def recording(load):
    """Return the notifications of a pack, for longer than any scenario runs."""
    board, frames = noisy_board(load), []
    for _ in range(int(1200 / PERIOD)):
        board.run(PERIOD)
        frame = board.frame("status")
        frames.append((frame[:128], frame[128:150], frame[150:278], frame[278:], b"AT\r\n"))
    return frames


class Fleet:
    """The Bluetooth packs that have been added, each sending the recording."""

    def __init__(self, lab, load):
        self.lab, self.packs = lab, []
        self._frames, self._timers = recording(load), {}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for timer in self._timers.values():
            timer.cancel()

    async def grow(self, count, at_once=1):
        while (have := len(self.packs)) < count:
            numbers = range(have, min(count, have + at_once))
            self.packs += await asyncio.gather(*map(self._add, numbers, itertools.count(0, 0.2)))
        await self.lab.wait(5)
        assert all(pack.number("voltage") > 50 for pack in self.packs)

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


async def one_window(lab):
    """Return the CPU, and the rows a minute, of five minutes."""
    await lab.wait(SETTLE)
    before = await rows(lab.hass)
    cpu = await cpu_share(asyncio.sleep(WINDOW), WINDOW)
    states, statistics = (
        (now - then) * 60 / WINDOW for now, then in zip(await rows(lab.hass), before, strict=True)
    )
    # Twelve five-minute rows give an hourly one.
    return {"cpu": cpu, "states": states, "statistics": statistics * 13 / 12}


async def longest_callback(activity):
    with Holds() as holds:
        await activity
    return {"ms": holds.longest * 1e3, "name": holds.name, "collection": holds.collection * 1e3}


async def test_idle(lab, figures):
    figures |= await one_window(lab)


async def test_stand_in(lab, figures):
    """The least that a pack under load can cost: its wake-ups and three states."""
    ticks, timer = itertools.count(), None

    def tick():
        nonlocal timer
        timer = lab.hass.loop.call_later(PERIOD, tick)
        if (count := next(ticks)) % 10 == 0:
            for key in ("voltage", "current", "power"):
                lab.hass.states.async_set(f"sensor.stand_in_{key}", str(count))

    tick()
    figures |= await one_window(lab)
    timer.cancel()


@pytest.mark.parametrize("load", LOADS)
async def test_pack(lab, figures, load):
    with Fleet(lab, load) as fleet:
        await fleet.grow(1)
        figures |= await one_window(lab)
        assert fleet.packs[0].number("current") <= -LOADS[load][0]


async def test_line(lab, figures):
    port = str(lab.folder / "adapter")
    pipes = dict.fromkeys(("stdin", "stdout"), asyncio.subprocess.PIPE)
    server = await asyncio.create_subprocess_exec(
        sys.executable, "-m", line.__name__, port, **pipes
    )
    try:
        await server.stdout.readline()
        form = await lab.submit(await lab.menu("serial"), {"port": port})
        bank = lab.bank_of((await lab.submit(form, {"passcode": PASSCODE}))["result"])
        while bank.state("packs_online") != str(line.PACKS):
            await lab.wait(1)
        figures |= await one_window(lab)
        figures["callback"] = await longest_callback(asyncio.sleep(SHORT_WINDOW))
        assert bank.number("packs_online") == line.PACKS
    finally:
        server.stdin.close()
        await server.wait()


async def test_fleet(lab, figures):
    async def weigh():
        """Return the memory with what a round of statistics leaves, and that round's CPU."""
        await lab.wait(SETTLE / 2)
        cpu = await cpu_share(statistics_round(lab.hass), 300)
        return memory(), cpu

    with Fleet(lab, "jitter") as fleet:
        await fleet.grow(1)
        figures["memory"], figures["cpu"] = {1: (await weigh())[0]}, {}
        bank = None
        # Packs that come in a burst leave the recorder's peak resident, which later ones then use.
        for count, at_once in ((16, 1), (160, 48)):
            if bank:
                await lab.hass.config_entries.async_remove(bank.entry.entry_id)
            await fleet.grow(count, at_once)
            bank = await lab.add_bank(*fleet.packs)
            figures["memory"][count], statistics = await weigh()
            running = await cpu_share(asyncio.sleep(SHORT_WINDOW), SHORT_WINDOW)
            figures["cpu"][count] = running + statistics
            assert bank.number("packs_online") == count

        first, figures["callbacks"] = fleet.packs[0], {}
        for doing, activity in (
            ("running", lambda: asyncio.sleep(SHORT_WINDOW)),
            ("adding a pack", lambda: fleet.grow(161)),
            ("reloading one", lambda: lab.reload(first.entry, settle=5)),
        ):
            first.board.advance()  # or its battery would catch up within a callback that is timed
            figures["callbacks"][doing] = await longest_callback(activity())
