"""The public names of `jk/` and `simulator/` as released, each with its parameters.

In `released_api.json` a star marks a parameter that could only be given by keyword.
"""

from annotationlib import Format
from functools import reduce
from importlib import import_module
import inspect
import json
from pathlib import Path

import pytest

RELEASED = json.loads((Path(__file__).parent / "released_api.json").read_text())


@pytest.mark.parametrize("module", RELEASED)
def test_a_released_call_still_binds(module):
    found = import_module(module, "custom_components.jikong_bms")
    for name, parameters in RELEASED[module].items():
        member = reduce(inspect.getattr_static, name.split("."), found)
        if not parameters:
            continue
        positional = [p for p in parameters.split() if p[0] != "*"]
        keywords = {p[1:]: None for p in parameters.split() if p[0] == "*"}
        signature = inspect.signature(member, annotation_format=Format.STRING)
        bound = signature.bind(*positional, **keywords)
        assert list(bound.arguments)[: len(positional)] == positional, name
