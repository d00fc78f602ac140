"""Turn wanted settings into writes that leave the limits in order after every step."""

from collections.abc import Callable, Collection, Mapping
from difflib import get_close_matches
import re
from typing import NamedTuple

from .errors import RefusedError
from .model import Value, Values
from .settings import SETTINGS, Choice, Number, Setting, check_order, checked, same

MAX_NAMES = 200

_LONGEST_NAME = 64
_DECIMAL = re.compile(r"[-+]?[0-9]{1,12}(\.[0-9]{1,20})?")
_TRUTH = {"on": True, "true": True, "yes": True, "1": True}
_TRUTH |= {"off": False, "false": False, "no": False, "0": False}


class Change(NamedTuple):
    """One write."""

    key: str
    old: Value
    new: Value


class Plan(NamedTuple):
    """The writes in their order, and the wanted settings that this board or link cannot take."""

    changes: list[Change]
    skipped: list[str]


def as_key(typed: object) -> str:
    """Return a name as a key: "Max charge-current" is `max_charge_current`."""
    return re.sub(r"[\W_]+", "_", str(typed)[:_LONGEST_NAME].lower()).strip("_")


def nearest(typed: str, names: Collection[str]) -> str:
    """Return the name that a misspelt one was most likely meant to be."""
    return get_close_matches(typed, names, 1, 0)[0]


def _typed_value(setting: Setting, value: object) -> object:
    """Undo what YAML and templates do to values. What is ambiguous stays, to be refused."""
    if isinstance(setting, Choice):
        return "off" if value is False else as_key(value) if isinstance(value, str) else value
    if isinstance(setting, Number):
        if not isinstance(value, str):
            return value
        digits = value.strip().removesuffix(setting.unit or "").strip().replace("−", "-")
        return float(digits) if _DECIMAL.fullmatch(digits) else value
    if isinstance(value, str) or value in (0, 1):
        return _TRUTH.get(value.strip().lower(), value) if isinstance(value, str) else bool(value)
    return value


def named_values(typed: Mapping[object, object]) -> dict[str, object]:
    """Return settings as people type them, by their keys."""
    if len(typed) > MAX_NAMES:
        raise RefusedError("too_many_settings", limit=MAX_NAMES)
    values: dict[str, object] = {}
    for name, value in typed.items():
        if (key := as_key(name)) not in SETTINGS:
            raise RefusedError("unknown_setting", setting=key, nearest=nearest(key, SETTINGS))
        if key in values:
            raise RefusedError("repeated_setting", setting=key)
        values[key] = _typed_value(SETTINGS[key], value)
    return values


def _rank(change: Change) -> int:
    """Limits go first. What opens a MOSFET or may cut the link, and so the plan, goes last."""
    if change.key == "multiplexed_port_rs485":
        return 3
    return 2 if change.key == "discharge" else 1 if change.key == "charge" else 0


def make_plan(
    held: Values,
    wanted: Mapping[str, object],
    writable: Collection[str],
    setting: Callable[[str], Setting],
) -> Plan:
    """Check all that is wanted, and order it. Values that stay as they are, are not judged."""
    pending, skipped = [], []
    for key, value in wanted.items():
        if key in held and same(held[key], value):
            continue
        if key not in writable:
            skipped.append(key)
        elif not same(held[key], new := checked(key, setting(key), value)):
            pending.append(Change(key, held[key], new))
    check_order(held, {change.key: change.new for change in pending})

    # Between two ordered sets of limits, some write is always free to go next: the highest of
    # those that rise, or the lowest of those that fall.
    pending.sort(key=_rank)
    state, ordered = dict(held), []
    while pending:
        change = _next_write(state, pending)
        pending.remove(change)
        ordered.append(change)
        state[change.key] = change.new
    return Plan(ordered, skipped)


def _next_write(state: Values, pending: list[Change]) -> Change:
    refusals = []
    for change in pending:
        try:
            check_order(state, {change.key: change.new})
        except RefusedError as refusal:
            refusals.append(refusal)
        else:
            return change
    raise refusals[0]
