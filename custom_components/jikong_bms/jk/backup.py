"""The format of a settings backup."""

from collections.abc import Mapping
import json
from typing import Any

from .board import Board
from .errors import RefusedError
from .plans import named_values

FORMAT = "jikong_bms_settings"
VERSION = 1
MAX_TEXT = 65536

_NEVER_RESTORED = ("charge", "discharge", "emergency")


def make_backup(board: Board, created: str) -> dict[str, Any]:
    """Return a board's settings, with nothing that identifies or unlocks it."""
    identity = board.identity
    return {
        "format": FORMAT,
        "version": VERSION,
        "created": created,
        "model": identity.model if identity else None,
        "firmware": identity.firmware if identity else None,
        "settings": dict(board.values),
    }


def backup_values(backup: object) -> dict[str, object]:
    """Return what to restore from a backup, given as a mapping or as JSON text."""
    if isinstance(backup, str):
        if len(backup) > MAX_TEXT:
            raise RefusedError("backup_too_large", limit=MAX_TEXT)
        try:
            backup = json.loads(backup.strip("\ufeff\xa0 \t\r\n"))
        except (ValueError, RecursionError) as error:
            raise RefusedError("not_a_backup") from error
    if not isinstance(backup, Mapping) or backup.get("format") != FORMAT:
        raise RefusedError("not_a_backup")
    version, settings = backup.get("version"), backup.get("settings")
    if isinstance(version, int) and version > VERSION:
        raise RefusedError("backup_newer", version=version)
    if version != VERSION or not isinstance(settings, Mapping) or not settings:
        raise RefusedError("not_a_backup")
    return {k: v for k, v in named_values(settings).items() if k not in _NEVER_RESTORED}
