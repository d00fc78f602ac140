"""What outlasts a restart: energy totals, insight, known settings and automatic backups."""

from copy import deepcopy
from dataclasses import dataclass, field
import math
from typing import Any, override

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError, UnsupportedStorageVersionError
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.storage import Store
from homeassistant.util.json import load_json

from ..const import DOMAIN, LOGGER
from ..jk.energy import Meter
from ..jk.errors import RefusedError
from ..jk.insight import Insight
from ..jk.model import Values
from .texts import names

VERSION, MINOR_VERSION = 1, 2
KEPT_BACKUPS = 5

_SINCE_1_1: dict[str, Any] = {"writes": {}}


@dataclass(slots=True)
class Memory:
    """What is remembered of one pack or bank."""

    meter: Meter = field(default_factory=Meter)
    insight: Insight = field(default_factory=Insight)
    started: float | None = None
    alarms: tuple[str, ...] | None = None
    settings: Values = field(default_factory=dict)
    backups: list[dict[str, Any]] = field(default_factory=list)
    """Newest first."""
    writes: dict[str, Any] = field(default_factory=dict)
    """What the write path must not forget, as JSON."""
    saved: tuple[float, float] | None = (0, 0)
    """The energy totals that are on disk. Only these are shown, so no crash can lower them."""


def _dump(memory: Memory) -> dict[str, Any]:
    return {
        "charged": memory.meter.charged,
        "discharged": memory.meter.discharged,
        "insight": memory.insight.dump(),
        "started": memory.started,
        "alarms": None if memory.alarms is None else list(memory.alarms),
        "settings": dict(memory.settings),
        "backups": list(memory.backups),
        "writes": deepcopy(memory.writes),
    }


def _restore(data: dict[str, Any]) -> Memory:
    totals = data["charged"], data["discharged"]
    numbers = (*totals, data["started"] or 0)
    if not (
        all(math.isfinite(number) and abs(number) < 1e10 for number in numbers)
        and min(totals) >= 0
        and all(isinstance(value, int | float | str) for value in data["settings"].values())
        and isinstance(data["backups"], list)
        and isinstance(data["writes"], dict)
    ):
        raise ValueError("a value is out of range")
    return Memory(
        meter=Meter(*totals),
        insight=Insight.restore(data["insight"]),
        started=data["started"],
        alarms=None if data["alarms"] is None else tuple(map(str, data["alarms"])),
        settings=data["settings"],
        backups=data["backups"],
        writes=deepcopy(data["writes"]),
        saved=totals,
    )


class PackStore(Store[dict[str, Any]]):
    """One config entry's file. A file that cannot be read is left exactly as it is."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        key = f"{DOMAIN}.{entry.entry_id}"
        super().__init__(hass, VERSION, key, atomic_writes=True, minor_version=MINOR_VERSION)
        self._entry = entry
        self._memories: dict[str, Memory] = {}
        self._on_disk: dict[str, Any] | None = None
        self._usable = True

    async def async_open(self) -> None:
        """Load the file, or tell the owner why it cannot be used."""
        issue_id = f"{self._entry.entry_id}-store"
        try:
            # A `Store` would move a file that is not JSON aside, and start the totals from zero.
            await self.hass.async_add_executor_job(load_json, self.path)
            self._on_disk = await self.async_load()
            if self._on_disk is not None:
                self._memories = {key: _restore(d) for key, d in self._on_disk["devices"].items()}
        except UnsupportedStorageVersionError:
            problem = "store_newer"
        except (
            HomeAssistantError,
            ValueError,
            TypeError,
            LookupError,
            AttributeError,
            NotImplementedError,
        ):
            problem = "store_damaged"
        else:
            ir.async_delete_issue(self.hass, DOMAIN, issue_id)
            return
        self._usable = False
        LOGGER.error(
            "%s %s; it is left as it is, and energy is not counted",
            self.path,
            "was written by a newer version" if problem == "store_newer" else "is damaged",
        )
        ir.async_create_issue(
            self.hass,
            DOMAIN,
            issue_id,
            is_fixable=False,
            severity=ir.IssueSeverity.ERROR,
            translation_key=problem,
            translation_placeholders={**names(self._entry.title), "file": f".storage/{self.key}"},
        )

    def memory(self, device: str) -> Memory:
        """Return what is remembered of a pack or bank."""
        return self._memories.setdefault(device, Memory(saved=(0, 0) if self._usable else None))

    def forget(self, device: str) -> None:
        """Drop what is remembered of a pack or bank."""
        self._memories.pop(device, None)

    async def async_write(self) -> bool:
        """Write the file if anything has changed, and say whether it is up to date."""
        if not self._usable:
            return False
        data = {"devices": {key: _dump(memory) for key, memory in self._memories.items()}}
        if data != self._on_disk:
            await self.async_save(data)
        return data == self._on_disk

    async def async_add_backup(self, memory: Memory, backup: dict[str, Any]) -> None:
        """Put a backup on disk, or refuse: nothing may be changed without one."""
        before = memory.backups
        memory.backups = [backup, *before[: KEPT_BACKUPS - 1]]
        if not await self.async_write():
            memory.backups = before
            raise RefusedError("backup_not_saved")

    @override
    async def _async_write_data(self, data: dict[str, Any]) -> None:
        # A `Store` only logs a failed write, so this is the one place that knows of success.
        await super()._async_write_data(data)
        self._on_disk = data["data"]
        for key, written in data["data"]["devices"].items():
            if memory := self._memories.get(key):
                memory.saved = written["charged"], written["discharged"]

    @override
    async def _async_migrate_func(
        self, old_major_version: int, old_minor_version: int, old_data: dict[str, Any]
    ) -> dict[str, Any]:
        if (old_major_version, old_minor_version) == (1, 1):
            data = {"devices": {key: d | _SINCE_1_1 for key, d in old_data["devices"].items()}}
            for device in data["devices"].values():
                _restore(device)  # a `Store` saves what it has migrated, even if that is damaged
            return data
        # A `Store` would write a later minor version back as ours.
        if old_major_version == VERSION:
            raise UnsupportedStorageVersionError(self.key, old_major_version, VERSION)
        raise NotImplementedError
