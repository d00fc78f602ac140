"""What the framers of all protocols share."""

from collections.abc import Callable


class Framer:
    """Holds back the bytes of a message that is not yet whole."""

    def __init__(self, on_bad_frame: Callable[[], None] = lambda: None) -> None:
        self._buffer = b""
        self._on_bad_frame = on_bad_frame

    @property
    def pending(self) -> int:
        """The number of bytes held back."""
        return len(self._buffer)
