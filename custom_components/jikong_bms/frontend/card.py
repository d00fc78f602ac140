"""The name under which `__init__.py` knows the frontend's set-up."""

from .setup import async_setup_frontend as async_register_card

__all__ = ["async_register_card"]
