"""What 1, 16 and 160 Bluetooth packs cost a Home Assistant with its recorder, in real time.

Frames are made beforehand, so the simulator's work is not in the figures. Delivering them through
the Bluetooth stack is.
"""

import asyncio
import ctypes
import gc
import logging
import random
import sys
import threading
import time
import tracemalloc
from unittest.mock import patch

from homeassistant.components.recorder.db_schema import States
from homeassistant.components.recorder.util import session_scope
import psutil
import pytest
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
)

from simulator import models
from tests.ha.lab import PASSCODE, Lab

PERIOD = 0.5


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


async def add_pack(lab, number, frames, timers):
    await asyncio.sleep(number % 32 * 0.3)
    pack = await lab.add_bluetooth(
        models.pb_15(number=number), PASSCODE, settle=0, status_period=1e6
    )
    turn = iter(frames)

    def send():
        timers[number] = lab.hass.loop.call_later(PERIOD, send)
        pack.radio.push(*next(turn))

    send()
    return pack


async def cpu_share(seconds):
    """Return the percentages of one core used by the event loop, and by all threads."""
    started = time.thread_time(), time.process_time()
    await asyncio.sleep(seconds)
    ended = time.thread_time(), time.process_time()
    return [(end - start) / seconds * 100 for end, start in zip(ended, started, strict=True)]


def memory():
    """Return the resident MB, with freed memory handed back, and the number of Python's blocks."""
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    return psutil.Process().memory_info().rss / 1e6, sys.getallocatedblocks()


async def rows(hass):
    def count():
        with session_scope(hass=hass, read_only=True) as session:
            return session.query(States).count()

    await async_wait_recording_done(hass)
    return await hass.async_add_executor_job(count)


class Holds:
    """Times every callback of the event loop, in CPU time and less any garbage collection."""

    def __enter__(self):
        self.longest, self.name = 0.0, ""
        self._collecting = 0.0
        run = asyncio.Handle._run

        def timed(handle):
            self._collecting, started = 0.0, time.thread_time()
            callback = handle._callback
            run(handle)
            if (held := time.thread_time() - started - self._collecting) > self.longest:
                task = getattr(callback, "__self__", None)
                owner = task.get_coro() if isinstance(task, asyncio.Task) else callback
                self.longest, self.name = held, getattr(owner, "__qualname__", "")

        self._patch = patch.object(asyncio.Handle, "_run", timed)
        self._patch.start()
        gc.callbacks.append(self._on_collection)
        return self

    def _on_collection(self, phase, _):
        if threading.current_thread() is threading.main_thread():
            self._collecting += time.thread_time() * (1 if phase == "stop" else -1)

    def __exit__(self, *_):
        self._patch.stop()
        gc.callbacks.remove(self._on_collection)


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
    frames, timers, packs = recording(1500), {}, []
    async with Lab(hass, None, tmp_path) as lab:
        lab.proxy.slots = 200

        async def grow(count):
            while len(packs) < count:
                numbers = range(len(packs), min(count, len(packs) + 32))
                packs.extend(
                    await asyncio.gather(*(add_pack(lab, n, frames, timers) for n in numbers))
                )
            await lab.wait(15)
            assert all(pack.number("current") < 0 for pack in packs)
            await async_wait_recording_done(hass)

        await lab.wait(5)
        idle_loop, idle = await cpu_share(30)
        report("CPU of idle Home Assistant", idle, "% of a core")

        await grow(1)
        before = await rows(hass)
        loop, whole = await cpu_share(120)
        report("CPU above idle, 1 pack, event loop", loop - idle_loop, "% of a core", at_most=0.1)
        report("CPU above idle, 1 pack, with the recorder's thread", whole - idle, "% of a core")
        report("Recorder rows, 1 pack", (await rows(hass) - before) / 2, "a minute", at_most=80)

        # The first packs also fill the database's cache, so their own share is traced.
        marks = [memory()]
        tracemalloc.start()
        await grow(16)
        await asyncio.sleep(30)  # for the registries to be saved
        gc.collect()
        report(
            "Python memory for each pack, 1 to 16",
            tracemalloc.get_traced_memory()[0] / 15e6,
            "MB",
            at_most=2,
        )
        tracemalloc.stop()
        cpu = {16: ((await cpu_share(60))[1] - idle) / 16}
        marks.append(memory())
        await grow(160)
        await asyncio.sleep(30)
        cpu[160] = ((await cpu_share(60))[1] - idle) / 160
        marks.append(memory())

        sizes, blocks = zip(*marks, strict=True)
        report("Resident memory for each pack, 1 to 16", (sizes[1] - sizes[0]) / 15, "MB")
        report(
            "Resident memory for each pack, 16 to 160", (sizes[2] - sizes[1]) / 144, "MB", at_most=2
        )
        growth = (blocks[2] - blocks[1]) / 144 / ((blocks[1] - blocks[0]) / 15)
        report("Objects for each pack, 160 against 16", growth, "×", at_most=1.25)
        for count, share in cpu.items():
            report(f"CPU above idle for each of {count} packs", share, "% of a core")
        report("CPU for each pack, 160 against 16", cpu[160] / cpu[16], "×", at_most=1.25)

        with Holds() as holds:
            await asyncio.sleep(65)
        report(f"Longest callback, 160 packs ({holds.name})", holds.longest * 1e3, "ms", at_most=10)
        with Holds() as holds:
            await grow(161)
        report(f"Longest while adding a pack ({holds.name})", holds.longest * 1e3, "ms", at_most=10)
        with Holds() as holds:
            await lab.reload(packs[0].entry, settle=5)
        report(f"Longest while reloading one ({holds.name})", holds.longest * 1e3, "ms", at_most=10)
        for timer in timers.values():
            timer.cancel()
