"""Set up the Energy page, with some made-up days so that it has something to show at once."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import accumulate, groupby
import math
from statistics import fmean
from typing import Any

from homeassistant.components.energy.data import async_get_manager
from homeassistant.components.recorder.db_schema import Statistics, StatisticsShortTerm
from homeassistant.components.recorder.models import (
    StatisticData,
    StatisticMeanType,
    StatisticMetaData,
)
from homeassistant.components.recorder.tasks import StatisticsTask, SynchronizeTask
from homeassistant.core import HomeAssistant
from homeassistant.helpers.recorder import get_instance
from homeassistant.util import dt as dt_util

from .const import DOMAIN
from .owner import entity_id

_STEP = timedelta(minutes=5)
_HOURS = _STEP / timedelta(hours=1)
_STEPS = 3 * 24 * 12
_BATTERIES = {"house": ("House", 16.1), "bank": ("Rack", 43.0)}  # name, kWh
_UNIT_CLASSES = {"kWh": "energy", "W": "power", "%": "unitless"}
_SOLAR = f"{DOMAIN}:solar_energy"


def _period_start(time: datetime) -> datetime:
    """Return the start of the recorder's five-minute period that holds a time."""
    return time.replace(minute=time.minute // 5 * 5, second=0, microsecond=0)


def _hour(time: datetime) -> float:
    local = dt_util.as_local(time)
    return local.hour + local.minute / 60


def _solar_watts(time: datetime) -> float:
    hour = _hour(time)
    return max(0, 2950 * math.sin(math.pi * (hour - 6.5) / 12)) * (1 + 0.1 * math.sin(hour * 5))


def _home_watts(time: datetime) -> float:
    hour = _hour(time)
    meals = sum(900 * math.exp(-((hour - peak) ** 2)) for peak in (7.5, 18.5, 20))
    return 740 + meals + 120 * math.sin(hour * 9)


def _rows(
    times: list[datetime], values: list[float], summed: bool, hourly: bool
) -> Iterator[StatisticData]:
    def period(pair: tuple[datetime, float]) -> datetime:
        return pair[0].replace(minute=0) if hourly else pair[0]

    for start, pairs in groupby(zip(times, values, strict=True), period):
        part = [value for _, value in pairs]
        if hourly and start + timedelta(hours=1) > times[-1] + _STEP:
            return  # the recorder compiles the hour that is under way
        if summed:
            # The live meters start from 0 and carry the sum on.
            yield {"start": start, "state": 0, "sum": part[-1]}
        else:
            yield {"start": start, "mean": fmean(part), "min": min(part), "max": max(part)}


def _import(
    hass: HomeAssistant, name: str, unit: str, times: list[datetime], values: list[float]
) -> None:
    summed = unit == "kWh"
    metadata: StatisticMetaData = {
        "statistic_id": name,
        "source": DOMAIN if name == _SOLAR else "recorder",
        "name": "Solar" if name == _SOLAR else None,
        "has_sum": summed,
        "mean_type": StatisticMeanType.NONE if summed else StatisticMeanType.ARITHMETIC,
        "unit_class": _UNIT_CLASSES[unit],
        "unit_of_measurement": unit,
    }
    for table in (Statistics, StatisticsShortTerm):
        rows = list(_rows(times, values, summed, hourly=table is Statistics))
        get_instance(hass).async_import_statistics(metadata, rows, table)


def _energy(watts: list[float], sign: int = 1) -> list[float]:
    return list(accumulate(max(0, sign * power) * _HOURS / 1000 for power in watts))


async def async_create_energy_page(hass: HomeAssistant, devices: dict[str, str]) -> None:
    """Make the house pack and the bank the home's batteries."""
    # Keep clear of a period that the recorder is about to compile.
    end = _period_start(dt_util.utcnow() - timedelta(minutes=1))
    times = [end - _STEP * back for back in range(_STEPS, 0, -1)]
    _import(hass, _SOLAR, "kWh", times, _energy([_solar_watts(time) for time in times]))
    sources: list[Any] = [
        {"type": "solar", "stat_energy_from": _SOLAR, "config_entry_solar_forecast": None}
    ]
    batteries = {devices[key]: battery for key, battery in _BATTERIES.items() if key in devices}
    total = sum(size for _, size in _BATTERIES.values())
    histories = []
    for device, (name, size) in batteries.items():
        charged, discharged, power, charge = (
            str(entity_id(hass, device, key))
            for key in ("energy_charged", "energy_discharged", "power", "state_of_charge")
        )
        watts = [(_solar_watts(time) - _home_watts(time)) * size / total for time in times]
        levels = list(accumulate(value * _HOURS / size / 10 for value in watts))
        offset = float(state.state) - levels[-1] if (state := hass.states.get(charge)) else 50
        _import(hass, charged, "kWh", times, _energy(watts))
        _import(hass, discharged, "kWh", times, _energy(watts, -1))
        _import(hass, power, "W", times, watts)
        _import(hass, charge, "%", times, [min(100, level + offset) for level in levels])
        histories.append([-value for value in watts])
        sources.append(
            {
                "type": "battery",
                "name": name,
                "stat_energy_to": charged,
                "stat_energy_from": discharged,
                # The Energy page counts discharging as positive.
                "power_config": {"stat_rate_inverted": power},
                "stat_soc": charge,
                "capacity": size,
            }
        )
    manager = await async_get_manager(hass)
    await manager.async_update({"energy_sources": sources, "device_consumption": []})
    # The page draws power from inverting sensors of its own, which now have their ids.
    saved: list[Any] = manager.data["energy_sources"] if manager.data else []
    for source, watts in zip(saved[1:], histories, strict=True):
        _import(hass, source["stat_rate"], "W", times, watts)
    await _async_recorded(hass)


async def _async_recorded(hass: HomeAssistant) -> None:
    # The recorder's async_block_till_done does not wait for a task that has left the queue.
    done = hass.loop.create_future()
    get_instance(hass).queue_task(SynchronizeTask(done))
    await done


async def async_compile_statistics(hass: HomeAssistant) -> None:
    """Have the recorder compile the present period now."""
    await _async_recorded(hass)
    get_instance(hass).queue_task(StatisticsTask(_period_start(dt_util.utcnow()), False))
    await _async_recorded(hass)
