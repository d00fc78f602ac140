"""Keep the libraries' traffic dumps of our connections out of the log.

Boards send their passcodes in clear, and at debug level these libraries log every byte. A
connection's callbacks inherit the context in which it was opened, so marking that context silences
our traffic and leaves other integrations' debugging alone.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
import logging

_OURS = ContextVar("jk_traffic", default=False)


def _not_our_traffic(record: logging.LogRecord) -> bool:
    return not _OURS.get()


for _name in (
    "serialx.descriptor_transport",
    "serialx.platforms.serial_rfc2217",
    "tmodbus.raw_traffic",
    "tmodbus.transport.async_tcp",
):
    logging.getLogger(_name).addFilter(_not_our_traffic)


@contextmanager
def secret_traffic() -> Iterator[None]:
    """Mark the connections opened within as carrying secrets."""
    token = _OURS.set(True)
    try:
        yield
    finally:
        _OURS.reset(token)
