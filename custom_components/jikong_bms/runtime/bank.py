"""The coordinator of a bank: packs on any links, added up."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple, override

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.dispatcher import async_dispatcher_connect

from ..const import DOMAIN
from ..jk.bank import Member, Totals, add_up
from .coordinator import JkCoordinator
from .pack import PACKS, SIGNAL_PACK, PackCoordinator
from .store import PackStore

_GRACE = 60  # seconds for the packs to come up before one that is missing is a problem


@dataclass(frozen=True, slots=True)
class BankState:
    """A bank as it is shown."""

    totals: Totals | None = None
    """None while a pack is missing: the rest would look like a smaller, healthy bank."""
    online: int = 0
    device_ids: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    faults: dict[str, list[str]] = field(default_factory=dict)
    problem: bool | None = None


class _Sample(NamedTuple):
    power: float
    good_until: float


class BankCoordinator(JkCoordinator[BankState]):
    """Follows its packs by their ids, through reloads and moves to other links."""

    def __init__(
        self, hass: HomeAssistant, entry: ConfigEntry, store: PackStore, name: str
    ) -> None:
        super().__init__(hass, entry, store, f"{entry.entry_id}-bank", name, BankState())
        dr.async_get(hass).async_update_device(self.device_id, model="Bank")
        self._members: dict[str, str] = {}
        self._unsubscribe: list[CALLBACK_TYPE] = []
        self._urgent: dict[str, Hashable] = {}
        self._samples: dict[str, _Sample] = {}
        self._starting = True
        self._grace = hass.loop.call_later(_GRACE, self._end_grace)

    @callback
    def _end_grace(self) -> None:
        self._starting = False
        self.async_publish()

    @callback
    def async_set_members(self, members: dict[str, str]) -> None:
        """Take the packs' ids, each with a name for when it is not running."""
        self._disconnect()
        self._members = members
        self._unsubscribe = [
            async_dispatcher_connect(self.hass, SIGNAL_PACK.format(key), self._on_pack)
            for key in members
        ]
        self._samples = {}
        self.memory.meter.interrupt()
        self.async_publish()

    def _disconnect(self) -> None:
        while self._unsubscribe:
            self._unsubscribe.pop()()

    def _online(self, key: str) -> PackCoordinator | None:
        pack = self.hass.data.get(PACKS, {}).get(key)
        return pack if pack and pack.last_update_success else None

    @callback
    def _on_pack(self, key: str) -> None:
        if self.hass.is_stopping:  # the packs are only being shut down
            return
        pack = self._online(key)
        self._count(key, pack)
        urgent = pack and (pack.data.alarms, pack.data.voltage is None)
        if urgent != self._urgent.get(key):
            self._urgent[key] = urgent
            self.async_publish()
        else:
            self.async_publish_in_turn()

    def _count(self, key: str, pack: PackCoordinator | None) -> None:
        """Integrate the net power, in which current between packs cancels out."""
        now, meter, samples = self.hass.loop.time(), self.memory.meter, self._samples
        if pack is None or pack.board is None:
            samples.pop(key, None)
            meter.interrupt()
            return
        if not pack.board.countable or (power := pack.latest.power) is None:
            return
        if any(sample.good_until < now for sample in samples.values()):
            meter.interrupt()
        samples[key] = _Sample(power, now + pack.memory.meter.lifetime(pack.link.max_gap))
        if len(samples) == len(self._members):
            meter.add(now, sum(sample.power for sample in samples.values()), float("inf"))

    @override
    def _collect(self) -> Hashable:
        members, missing, device_ids = [], [], []
        faults: dict[str, list[str]] = {}
        for key, name in self._members.items():
            if pack := self.hass.data.get(PACKS, {}).get(key):
                name = pack.display_name
                device_ids.append(pack.device_id)
            elif found := dr.async_get(self.hass).async_get_devices(identifiers={(DOMAIN, key)}):
                device_ids.append(found[0].id)
            if not (pack and pack.last_update_success):
                missing.append(name)
                continue
            status = pack.data._replace(voltage=pack.latest.voltage, current=pack.latest.current)
            members.append(Member(name, status, pack.values, pack.report.remaining_energy))
            if status.faults:
                faults.setdefault(name, []).extend(status.faults)
        self._starting &= bool(missing)
        problem = bool(faults or missing)
        self.last_update_success = True
        self.data = BankState(
            totals=None if missing else add_up(members),
            online=len(members),
            device_ids=device_ids,
            missing=missing,
            faults=faults,
            problem=None if self._starting and not faults else problem,
        )
        return True

    @override
    async def async_shutdown(self) -> None:
        """Stop following the packs."""
        self._grace.cancel()
        self._disconnect()
        await super().async_shutdown()
