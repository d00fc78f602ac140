"""What the card and the page show of a pack that is in no entity's state."""

from collections.abc import Mapping
from typing import Any

from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import issue_registry as ir

from ..const import DOMAIN
from ..jk.errors import JkError
from ..runtime.pack import PackCoordinator


def _repairs(pack: PackCoordinator) -> list[dict[str, Any]]:
    return [
        {"key": issue.translation_key, "placeholders": issue.translation_placeholders}
        for (domain, issue_id), issue in ir.async_get(pack.hass).issues.items()
        if domain == DOMAIN
        and issue_id.startswith(f"{pack.device_id}-")
        and issue.active
        and not issue.dismissed_version
    ]


def _logs(pack: PackCoordinator) -> list[str]:
    try:
        controller = pack.controller
    except JkError:
        return []
    has = {"get_log": controller.has_logbook, "get_history": controller.has_history}
    return [action for action, present in has.items() if present]


def _revision(pack: PackCoordinator) -> str:
    """Return something that changes with what the Settings tab shows."""
    backups = (backup["created"] for backup in pack.memory.backups)
    return str(hash((*pack.values.items(), *backups, pack.writable, pack.writer.locked)))


def detail_of(pack: PackCoordinator, readable: Mapping[str, er.RegistryEntry]) -> dict[str, Any]:
    """Return each part that goes with an entity that the user may read, enabled or not."""
    status = pack.latest
    resistances = {
        "internal_resistance": pack.report.internal_resistances.items(),
        "excess_resistance": pack.report.excess_resistances.items(),
        "wire_resistance": zip(status.cell_numbers, status.wire_resistances, strict=False),
    }
    detail: dict[str, Any] = {
        "cells": {
            cell: entry.entity_id
            for cell in status.cell_numbers
            if (entry := readable.get(f"cell_voltage_{cell}"))
        },
    }
    for kind, pairs in resistances.items():
        ohms = {cell: round(value, 6) for cell, value in pairs if f"{kind}_{cell}" in readable}
        detail[kind] = ohms or None
    if "problem" in readable:
        detail |= {"releases": dict(status.releases), "repairs": _repairs(pack)}
    if "voltage" in readable:
        detail |= {"logs": _logs(pack), "revision": _revision(pack)}
    return detail
