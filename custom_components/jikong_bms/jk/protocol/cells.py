"""The list of 24 cells that balancers and the display port send."""

import struct

_SLOTS = struct.Struct(">24H")


def fitted_cells(frame: bytes, offset: int) -> tuple[tuple[int, ...], tuple[float, ...]]:
    """Return the numbers and voltages of the slots that are not 0."""
    slots = enumerate(_SLOTS.unpack_from(frame, offset), 1)
    cells = {number: millivolts / 1000 for number, millivolts in slots if millivolts}
    return tuple(cells), tuple(cells.values())
