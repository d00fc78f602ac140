"""The benchmarks borrow the tests' Home Assistant. They print figures; a missed goal fails."""

import pytest

from tests.ha.conftest import only_our_matchers  # noqa: F401


@pytest.fixture
def report(capsys):
    missed = []

    def line(name, value, unit, at_least=None, at_most=None):
        goal = (
            f"goal: at least {at_least}"
            if at_least
            else f"goal: at most {at_most}"
            if at_most
            else ""
        )
        if (at_least and value < at_least) or (at_most and value > at_most):
            missed.append(name)
            goal += ", MISSED"
        with capsys.disabled():
            print(f"\n{name:<58}{value:>9.3g} {unit:<12}{goal}", end="")

    yield line
    assert not missed
