"""What is worked out from a pack's readings."""

from datetime import datetime
from operator import attrgetter

from homeassistant.components.sensor import SensorDeviceClass
from homeassistant.const import EntityCategory, UnitOfTime
from homeassistant.util import dt as dt_util

from ..jk.model import MAX_CELLS
from ..runtime.pack import PackCoordinator
from .base import STORED_ENERGY, Description, measure


def _has_current(pack: PackCoordinator) -> bool:
    return pack.data.current is not None


def _scaled(value: float | None, factor: float, digits: int | None) -> float | None:
    return None if value is None else round(value * factor, digits)


def _last_full_charge(pack: PackCoordinator) -> datetime | None:
    time = pack.report.last_full_charge
    return None if time is None else dt_util.utc_from_timestamp(round(time))


def _time_left(key: str) -> Description:
    seconds = attrgetter(f"report.{key}")
    return Description(
        key=key,
        device_class=SensorDeviceClass.DURATION,
        native_unit_of_measurement=UnitOfTime.MINUTES,
        suggested_display_precision=0,
        value=lambda pack: _scaled(seconds(pack), 1 / 60, None),
        exists=_has_current,
    )


def _internal_resistance(number: int) -> Description:
    attributes = {"cell": number}
    return Description(
        key=f"internal_resistance_{number}",
        translation_key="internal_resistance",
        translation_placeholders={"number": str(number)},
        entity_category=EntityCategory.DIAGNOSTIC,
        entity_registry_enabled_default=False,
        value=lambda pack: _scaled(pack.report.internal_resistances.get(number), 1000, 2),
        attributes=lambda pack: attributes,
        exists=lambda pack: _has_current(pack) and number in pack.data.cell_numbers,
        **measure("mΩ", 2),
    )


INSIGHTS = (
    Description(
        key="remaining_energy",
        value=lambda pack: _scaled(pack.report.remaining_energy, 1, 2),
        exists=_has_current,
        **STORED_ENERGY,
    ),
    _time_left("time_to_full"),
    _time_left("time_to_empty"),
    Description(
        key="last_full_charge",
        device_class=SensorDeviceClass.TIMESTAMP,
        value=_last_full_charge,
        exists=_has_current,
    ),
    Description(
        key="weakest_cell",
        entity_category=EntityCategory.DIAGNOSTIC,
        value=lambda pack: pack.report.weakest_cell,
        attributes=lambda pack: {"reason": pack.report.weakest_reason},
        exists=_has_current,
    ),
    Description(
        key="weakest_cell_reason",
        device_class=SensorDeviceClass.ENUM,
        options=["none", "high_resistance", "low_capacity"],
        entity_category=EntityCategory.DIAGNOSTIC,
        value=lambda pack: pack.report.weakest_reason,
        exists=_has_current,
    ),
    *map(_internal_resistance, range(1, MAX_CELLS + 1)),
)
