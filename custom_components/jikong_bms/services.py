"""The actions."""

from collections.abc import Awaitable, Callable
from datetime import timedelta
from functools import partial
from typing import Any

from homeassistant.const import ATTR_DEVICE_ID
from homeassistant.core import (
    HomeAssistant,
    ServiceCall,
    ServiceResponse,
    SupportsResponse,
    callback,
)
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.service import (
    async_get_device_and_config_entry,
    async_register_admin_service,
)
from homeassistant.util import dt as dt_util
import voluptuous as vol

from .const import DEFAULT_RELEASE_MINUTES, DOMAIN
from .jk.backup import backup_values
from .jk.errors import RefusedError
from .jk.plans import Plan, named_values
from .jk.profiles import check_cells, profile_values
from .runtime.apply import Planner, async_carry_out, backup_of, exact_plan, planned
from .runtime.hub import Hub
from .runtime.pack import PackCoordinator
from .runtime.store import KEPT_BACKUPS
from .runtime.texts import translated_errors

MAX_PACKS = 64

_SOURCES = ("settings", "profile", "backup", "restore")
_CALIBRATIONS = {
    # action: its field, the board's command
    "calibrate_voltage": ("voltage", "voltage_calibration"),
    "calibrate_current": ("current", "current_calibration"),
    "calibrate_state_of_charge": ("state_of_charge", "state_of_charge"),
    "calibrate_state_of_health": ("state_of_health", "state_of_health"),
}


def _devices(most: int) -> dict[Any, Any]:
    return {vol.Required(ATTR_DEVICE_ID): vol.All(cv.ensure_list, vol.Length(1, most), [cv.string])}


_BACKUP_NUMBER = vol.All(vol.Coerce(int), vol.Range(1, KEPT_BACKUPS))


def _packs(call: ServiceCall) -> list[PackCoordinator]:
    packs = []
    for device_id in dict.fromkeys(call.data[ATTR_DEVICE_ID]):
        device, entry = async_get_device_and_config_entry(call.hass, DOMAIN, device_id)
        hub: Hub = entry.runtime_data
        if not (found := [pack for pack in hub.packs.values() if pack.device_id == device.id]):
            raise RefusedError("not_a_pack")
        packs += found
    return packs


def _automatic_backup(pack: PackCoordinator, number: int) -> dict[str, Any]:
    if number > len(pack.memory.backups):
        raise RefusedError("no_backup", count=len(pack.memory.backups))
    return pack.memory.backups[number - 1]


async def _get_settings(call: ServiceCall) -> ServiceResponse:
    (pack,) = _packs(call)
    if number := call.data.get("automatic_backup"):
        return _automatic_backup(pack, number)
    controller = pack.controller
    if not pack.link.listening:
        await controller.refresh()
    return backup_of(pack)


def _planner(data: dict[str, Any]) -> Planner:
    if sum(source in data for source in _SOURCES) != 1:
        raise RefusedError("one_source")
    if "settings" in data:
        return partial(exact_plan, wanted=named_values(data["settings"]))
    given = backup_values(data["backup"]) if "backup" in data else {}
    if "profile" in data:
        profile_values(data["profile"], {})  # a misspelt name should not make a board beep

    def plan(pack: PackCoordinator) -> Plan:
        controller = pack.controller
        wanted = given
        if "profile" in data:
            wanted = dict(profile_values(data["profile"], controller.values))
        elif "restore" in data:
            wanted = backup_values(_automatic_backup(pack, data["restore"]))
        check_cells(wanted, controller.values, pack.latest)
        return controller.plan(wanted)

    return plan


async def _apply_settings(call: ServiceCall) -> ServiceResponse:
    async with planned(_packs(call), _planner(call.data)) as plans:
        if not call.data["dry_run"]:
            await async_carry_out(plans, call.context)
    return {
        "dry_run": call.data["dry_run"],
        "packs": [
            {
                "device_id": pack.device_id,
                "name": pack.display_name,
                "changes": [
                    {"setting": key, "old": old, "new": new} for key, old, new in plan.changes
                ],
                "skipped": list(plan.skipped),
            }
            for pack, plan in plans.items()
        ],
    }


async def _calibrate(call: ServiceCall) -> ServiceResponse:
    (pack,) = _packs(call)
    field, command = _CALIBRATIONS[call.service]
    with pack.activity.writing(field, call.context):
        before, after = await pack.controller.calibrate(command, call.data[field])
        if before != after:
            pack.activity.async_announce(field, before, after)
    pack.async_publish()
    return None


async def _get_log(call: ServiceCall) -> ServiceResponse:
    (pack,) = _packs(call)
    entries = await pack.controller.read_logbook()
    # The board stamps entries with its run time, which stands still while it is off.
    started = dt_util.utcnow().replace(microsecond=0) - timedelta(seconds=pack.latest.runtime or 0)
    return {
        "entries": [
            {
                "time": dt_util.as_local(started + timedelta(seconds=entry.runtime)).isoformat(),
                **entry._asdict(),
            }
            for entry in entries
        ]
    }


async def _release_bluetooth(call: ServiceCall) -> ServiceResponse:
    (pack,) = _packs(call)
    await pack.async_release(call.data["minutes"])
    return None


async def _run(
    handler: Callable[[ServiceCall], Awaitable[ServiceResponse]], call: ServiceCall
) -> ServiceResponse:
    with translated_errors():
        return await handler(call)


@callback
def async_setup_services(hass: HomeAssistant) -> None:
    """Register the actions; those that write, for administrators only."""
    for name, handler, fields, response in (
        (
            "get_settings",
            _get_settings,
            {vol.Optional("automatic_backup"): _BACKUP_NUMBER},
            SupportsResponse.ONLY,
        ),
        ("get_log", _get_log, {}, SupportsResponse.ONLY),
        (
            "release_bluetooth",
            _release_bluetooth,
            {
                vol.Optional("minutes", default=DEFAULT_RELEASE_MINUTES): vol.All(
                    vol.Coerce(int), vol.Range(0, 1440)
                )
            },
            SupportsResponse.NONE,
        ),
    ):
        schema = vol.Schema(_devices(1) | fields)
        hass.services.async_register(DOMAIN, name, partial(_run, handler), schema, response)

    for name, (field, _) in _CALIBRATIONS.items():
        schema = vol.Schema(_devices(1) | {vol.Required(field): vol.Coerce(float)})
        async_register_admin_service(hass, DOMAIN, name, partial(_run, _calibrate), schema)

    schema = vol.Schema(
        {
            **_devices(MAX_PACKS),
            vol.Optional("settings"): dict,
            vol.Optional("profile"): cv.string,
            vol.Optional("backup"): vol.Any(dict, str),
            vol.Optional("restore"): _BACKUP_NUMBER,
            vol.Optional("dry_run", default=False): cv.boolean,
        }
    )
    async_register_admin_service(
        hass,
        DOMAIN,
        "apply_settings",
        partial(_run, _apply_settings),
        schema,
        SupportsResponse.OPTIONAL,
    )
