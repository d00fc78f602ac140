"""Set up the Energy page, with the made-up days on it."""

from datetime import datetime
from itertools import accumulate
from typing import Any

from homeassistant.components.energy.data import async_get_manager
from homeassistant.core import HomeAssistant

from .owner import entity_id
from .past import HOURS, course_to, solar_rate
from .recording import SOLAR, import_series

_BATTERIES = {"house": ("House", 16.1), "bank": ("Rack", 43.0)}  # name, kWh


def _energy(watts: list[float], sign: int = 1) -> list[float]:
    return list(accumulate(max(0, sign * power) * HOURS / 1000 for power in watts))


async def async_create_energy_page(
    hass: HomeAssistant, devices: dict[str, str], times: list[datetime]
) -> None:
    """Make the house pack and the bank the home's batteries."""
    batteries = {devices[key]: battery for key, battery in _BATTERIES.items() if key in devices}
    total = sum(size for _, size in batteries.values())
    import_series(hass, SOLAR, "kWh", times, _energy([solar_rate(t) * total * 1000 for t in times]))
    sources: list[Any] = [
        {"type": "solar", "stat_energy_from": SOLAR, "config_entry_solar_forecast": None}
    ]
    histories = []
    for device, (name, size) in batteries.items():
        charged, discharged, power, charge = (
            str(entity_id(hass, device, f"sensor.{key}"))
            for key in ("energy_charged", "energy_discharged", "power", "state_of_charge")
        )
        state = hass.states.get(charge)
        levels, rates = course_to(float(state.state) if state else 50, times)
        watts = [rate * size * 1000 for rate in rates]
        import_series(hass, charged, "kWh", times, _energy(watts))
        import_series(hass, discharged, "kWh", times, _energy(watts, -1))
        import_series(hass, power, "W", times, watts)
        import_series(hass, charge, "%", times, levels)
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
        import_series(hass, source["stat_rate"], "W", times, watts)
