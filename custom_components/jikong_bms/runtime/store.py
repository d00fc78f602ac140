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
from ..jk.kinship import Fit, Mark, fit
from ..jk.model import Values
from ..jk.source import Source
from .texts import names

VERSION, MINOR_VERSION = 1, 2
KEPT_BACKUPS = 5

_MARK_AGE = 3600
_SINCE_1_1: dict[str, Any] = {"writes": {}, "mark": None, "links": {}}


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
    mark: Mark | None = None
    """The pack's counters, in wall time, by which a bus knows it again."""
    links: dict[str, Any] = field(default_factory=dict)
    """For a pack with several links, what each could do."""
    saved: tuple[float, float] | None = (0, 0)
    """The energy totals that are on disk. Only these are shown, so no crash can lower them."""

    def recall_mark(self, offset: float) -> Mark | None:
        """Return the counters on a clock that is this far behind the wall's."""
        return self.mark and self.mark._replace(time=self.mark.time - offset)

    def note_mark(self, mark: Mark, offset: float) -> None:
        """Keep the counters, unless those that are kept still lead to them."""
        known = self.recall_mark(offset)
        if not known or mark.time - known.time > _MARK_AGE or fit(known, mark) < Fit.RUNNING:
            self.mark = mark._replace(time=mark.time + offset)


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
        "mark": memory.mark and list(memory.mark),
        "links": dict(memory.links),
    }


def _restore(data: dict[str, Any]) -> Memory:
    totals = data["charged"], data["discharged"]
    numbers = (*totals, data["started"] or 0, *(data["mark"] or ())[:3])
    if not (
        all(math.isfinite(number) and abs(number) < 1e10 for number in numbers)
        and min(totals) >= 0
        and all(isinstance(value, int | float | str) for value in data["settings"].values())
        and isinstance(data["backups"], list)
        and isinstance(data["writes"], dict)
        and all(map(Source.is_dump, data["links"].values()))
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
        mark=data["mark"] and Mark(*data["mark"]),
        links=dict(data["links"]),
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
        self.learned: dict[str, int] = {}
        """What the entry's link has found out about its line."""

    async def async_open(self) -> None:
        """Load the file, or tell the owner why it cannot be used."""
        issue_id = f"{self._entry.entry_id}-store"
        try:
            # A `Store` would move a file that is not JSON aside, and start the totals from zero.
            await self.hass.async_add_executor_job(load_json, self.path)
            self._on_disk = await self.async_load()
            if self._on_disk is not None:
                self._memories = {key: _restore(d) for key, d in self._on_disk["devices"].items()}
                self.learned = {key: int(n) for key, n in self._on_disk["learned"].items()}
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

    async def async_adopt(self, device: str, other: PackStore) -> bool:
        """Take over what another entry's file has on a pack, and say whether it is on disk."""
        self._memories[device] = other.memory(device)
        return other._usable and await self.async_write()

    async def async_drop(self, device: str) -> None:
        """Take a pack out of the file."""
        self.forget(device)
        await self.async_write()

    async def async_write(self) -> bool:
        """Write the file if anything has changed, and say whether it is up to date."""
        if not self._usable:
            return False
        devices = {key: _dump(memory) for key, memory in self._memories.items()}
        data = {"devices": devices, "learned": dict(self.learned)}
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
            devices = {key: old | _SINCE_1_1 for key, old in old_data["devices"].items()}
            for device in devices.values():
                _restore(device)  # a `Store` saves what it has migrated, even if that is damaged
            return {"devices": devices, "learned": {}}
        # A `Store` would write a later minor version back as ours.
        if old_major_version == VERSION:
            raise UnsupportedStorageVersionError(self.key, old_major_version, VERSION)
        raise NotImplementedError
