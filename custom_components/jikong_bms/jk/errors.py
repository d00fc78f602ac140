"""Errors that name their cause by a key, which Home Assistant translates."""


class JkError(Exception):
    """Something went wrong, for the reason that `key` names."""

    def __init__(self, key: str, **details: object) -> None:
        self.key = key
        self.details = {
            name: f"{value:.10g}" if isinstance(value, float) else str(value)
            for name, value in details.items()
        }
        super().__init__(f"{key} {self.details}" if details else key)


class LinkError(JkError):
    """The board could not be reached, or did not do as it was told."""


class NoAnswerError(LinkError):
    """A request met silence, on a link that may well be in order."""

    def __init__(self) -> None:
        super().__init__("no_answer")


class RejectedError(LinkError):
    """A Modbus device answered with an exception code."""

    def __init__(self, code: int) -> None:
        super().__init__("rejected", code=code)


class ForeignError(RejectedError):
    """The device at a Modbus address is no JK board."""

    def __init__(self) -> None:
        super().__init__(0)


class RefusedError(JkError):
    """We will not do what was asked; nothing was written."""
