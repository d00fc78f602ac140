"""Which silent Modbus address to ask next, and in which way."""

from collections import deque
from collections.abc import Iterable

DIP_ADDRESSES = range(16)


class Search:
    """Takes turns among the addresses at which no pack answers."""

    def __init__(self, known: Iterable[int], *, everywhere: bool) -> None:
        self._expected = deque(known)
        self._missing: deque[int] = deque()
        self._unknown = deque(a for a in DIP_ADDRESSES if everywhere and a not in self._expected)
        self._everywhere = everywhere
        self._tries: dict[int, int] = {}
        self._triggers: dict[int, bool] = {}
        self._usual_triggers = True
        self._turns = 0

    @property
    def urgent(self) -> bool:
        """Whether a known pack has yet to be asked both ways."""
        return bool(self._expected)

    def next(self) -> tuple[int, bool] | None:
        """Return an address, and whether to ask by trigger or by function 03."""
        # Packs that are known to exist get every other turn, however many addresses are empty.
        self._turns += 1
        first, second = (self._missing, self._unknown)[:: 1 if self._turns % 2 else -1]
        if not (queue := self._expected or first or second):
            return None
        address = queue.popleft()
        tries = self._tries[address] = self._tries.get(address, -1) + 1
        (self._missing if queue is self._expected and tries else queue).append(address)
        # Mostly the way that worked for this board, or else for the last one; at times the other.
        return address, self._triggers.get(address, self._usual_triggers) != (tries % 3 == 1)

    def found(self, address: int, triggers: bool) -> None:
        """Stop asking at an address where a pack has answered."""
        for queue in (self._expected, self._missing, self._unknown):
            if address in queue:
                queue.remove(address)
        del self._tries[address]
        self._usual_triggers = self._triggers[address] = triggers

    def lost(self, address: int) -> None:
        """Ask again at the address of a pack that has gone silent."""
        self._missing.append(address)

    def foreign(self, address: int) -> None:
        """Leave another make of device alone; it may be an inverter."""
        if address in self._unknown:
            self._unknown.remove(address)

    def forget(self, address: int) -> None:
        """Treat a departed pack's address like any empty one."""
        if self._everywhere and address in self._missing:
            self._missing.remove(address)
            self._unknown.append(address)
