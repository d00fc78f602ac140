"""Notice that Home Assistant keeps resetting an adapter because it hears nothing.

A connected board does not advertise. Where nothing else does, the scanner's watchdog takes the
silence for a fault and resets the adapter every four minutes. An integration cannot stop that: only
an advertisement heard by that very scanner calms it, and an active scan does not count.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from habluetooth import SCANNER_WATCHDOG_TIMEOUT
from homeassistant.components import bluetooth
from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from ..const import DOMAIN
from ..jk.errors import LinkError
from .texts import names

_KEY = "adapter_resets"
_IN_A_ROW = 2
_CURED_AFTER = 600  # seconds of one connection, which no resetting adapter allows


class ResetWatch:
    """Raises an issue when an entry's connections end in such resets."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self._hass, self._entry = hass, entry
        self._issue_id = f"{entry.entry_id}-{_KEY}"
        self._resets = 0

    @contextmanager
    def connection(self, source: str | None) -> Iterator[None]:
        """Watch a connection to a board that the scanner `source` heard last."""
        scanner = bluetooth.async_scanner_by_source(self._hass, source or "")
        timer = self._hass.loop.call_later(_CURED_AFTER, self.async_clear)
        try:
            yield
        except LinkError as error:
            if error.key == "disconnected" and _is_being_reset(scanner):
                self._count()
            raise
        finally:
            timer.cancel()

    @callback
    def async_clear(self) -> None:
        """Withdraw the issue."""
        self._resets = 0
        ir.async_delete_issue(self._hass, DOMAIN, self._issue_id)

    def _count(self) -> None:
        self._resets += 1
        if self._resets >= _IN_A_ROW:
            ir.async_create_issue(
                self._hass,
                DOMAIN,
                self._issue_id,
                is_fixable=False,
                severity=ir.IssueSeverity.WARNING,
                translation_key=_KEY,
                translation_placeholders=names(self._entry.title),
            )


def _is_being_reset(scanner: bluetooth.BaseHaScanner | None) -> bool:
    return (
        scanner is not None
        and not isinstance(scanner, bluetooth.BaseHaRemoteScanner)
        and not scanner.scanning
        and scanner.time_since_last_detection() > SCANNER_WATCHDOG_TIMEOUT
    )
