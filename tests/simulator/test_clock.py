"""Virtual time, as Home Assistant sees it."""

import asyncio
from datetime import timedelta
import time

from homeassistant.components import bluetooth
from homeassistant.core import callback
from homeassistant.helpers.event import async_track_point_in_utc_time
from homeassistant.util import dt as dt_util
import pytest

from tests.clock import VirtualClock


def readings(hass):
    dates = dt_util.utcnow().timestamp(), dt_util.now().timestamp()
    return [hass.loop.time(), bluetooth.MONOTONIC_TIME(), time.time(), *dates]


def moved(hass, before):
    return [now - then for now, then in zip(readings(hass), before, strict=True)]


async def test_every_clock_moves_together_and_the_wall_clock_alone(hass, clock):
    before = readings(hass)
    await asyncio.sleep(86400)
    assert moved(hass, before) == pytest.approx([86400] * 5, abs=0.001)
    before = readings(hass)
    clock.step_wall(-3600)
    assert moved(hass, before) == pytest.approx([0, 0, -3600, -3600, -3600], abs=0.001)


async def test_wall_clock_timers_fire_and_states_carry_the_time(hass, clock):
    due = dt_util.utcnow() + timedelta(hours=5)
    async_track_point_in_utc_time(hass, callback(lambda _: hass.states.async_set("a.b", "c")), due)
    await asyncio.sleep(6 * 3600)
    assert abs(hass.states.get("a.b").last_changed - due) < timedelta(seconds=0.01)


async def test_time_waits_for_the_executor(hass, clock):
    before = clock.now
    async with asyncio.timeout(0.001):
        await hass.async_add_executor_job(time.sleep, 0.05)
    assert clock.now == before


async def test_real_pace_does_not_jump(clock):
    started = time.monotonic()
    with clock.real_pace():
        await asyncio.sleep(0.05)
    assert time.monotonic() - started >= 0.049


async def test_the_loop_never_runs_backwards_and_the_wall_clock_returns(hass):
    before = readings(hass)
    with VirtualClock():
        await asyncio.sleep(1000)
    assert moved(hass, before) == pytest.approx([1000, 0, 0, 0, 0], abs=30)
