"""Shipped in the wheel as `custom_components/__init__.py`.

Home Assistant has its config folder on the path only while it imports this package. As a namespace
package it would forget that folder afterwards, and with it every other custom integration.
"""

from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)  # noqa: F821 - it is a package once installed
