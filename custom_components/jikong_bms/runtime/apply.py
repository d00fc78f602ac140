"""Change many settings of one or several packs: plan all, back up, then write."""

from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any

from homeassistant.core import Context
from homeassistant.util import dt as dt_util

from ..jk.backup import make_backup
from ..jk.errors import JkError, LinkError, RefusedError
from ..jk.plans import Plan
from .pack import PackCoordinator
from .texts import reason

type Planner = Callable[[PackCoordinator], Plan]


def backup_of(pack: PackCoordinator) -> dict[str, Any]:
    """Return a pack's settings as they were last read."""
    if pack.board is None or pack.board.settings is None:
        raise LinkError("offline")
    return make_backup(pack.board, dt_util.utcnow().isoformat(timespec="seconds"))


def exact_plan(pack: PackCoordinator, wanted: Mapping[str, object]) -> Plan:
    """Plan values that were asked for by name, so that none may be left out."""
    plan = pack.controller.plan(wanted)
    if plan.skipped:
        raise RefusedError("read_only", setting=plan.skipped[0])
    return plan


@asynccontextmanager
async def planned(
    packs: Sequence[PackCoordinator], planner: Planner
) -> AsyncIterator[dict[PackCoordinator, Plan]]:
    """Plan for every pack from freshly read settings, and keep other plans out meanwhile."""
    async with AsyncExitStack() as stack:
        for pack in sorted(packs, key=lambda pack: pack.key):  # one order, so no deadlock
            await stack.enter_async_context(pack.writer.planning)
        plans = {}
        for pack in packs:
            try:
                pack.controller.permit()
                await pack.controller.refresh()
                plans[pack] = planner(pack)
            except JkError as error:
                if len(packs) == 1:
                    raise
                cause = reason(pack.hass, error)
                raise RefusedError("pack_refused", pack=pack.display_name, reason=cause) from error
        yield plans


async def async_carry_out(plans: Mapping[PackCoordinator, Plan], context: Context | None) -> None:
    """Write plans; if that is cut off, say exactly how far it got."""
    for pack, plan in plans.items():
        if plan.changes:
            await pack.store.async_add_backup(pack.memory, backup_of(pack))
    steps = [(pack, change) for pack, plan in plans.items() for change in plan.changes]
    labels = [f"{p.display_name}: {c.key}" if len(plans) > 1 else c.key for p, c in steps]
    for done, (pack, change) in enumerate(steps):
        try:
            await pack.writer.async_set(change.key, change.new, context)
        except JkError as error:
            raise LinkError(
                "plan_cut_off",
                setting=labels[done],
                reason=reason(pack.hass, error),
                written=", ".join(labels[:done]) or "–",
                not_written=", ".join(labels[done + 1 :]) or "–",
            ) from error
