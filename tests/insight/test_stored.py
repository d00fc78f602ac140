"""What outlasts a restart."""

from copy import deepcopy
import json
import pickle

from hypothesis import given, settings
from hypothesis import strategies as st
import pytest

from custom_components.jikong_bms.jk.advice import advise
from custom_components.jikong_bms.jk.insight import Insight

from .helpers import LFP_LIMITS, Watch, frame
from .truth import Pack


def through_json(insight):
    return Insight.restore(json.loads(json.dumps(insight.dump(), allow_nan=False)))


@pytest.fixture(scope="module")
def state():
    """A state in which nothing is null."""
    pack = Pack(1, count=4)
    pack.capacity[0] *= 0.88
    pack.resistance[1] *= 2.2
    pack.cycles(3)
    watch = Watch()
    watch.insight = pack.insight
    watch.hold(frame(3.0, 0, 60), 3000)
    assert "null" not in json.dumps(pack.insight.dump())
    return pack.insight.dump()


def paths(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from paths(value[key], (*path, key))


def changed(state, path, value):
    root = {"state": deepcopy(state)}
    *parents, last = "state", *path
    place = root
    for key in parents:
        place = place[key]
    place[last] = value
    return root["state"]


def test_round_trip(state):
    assert through_json(Insight.restore(state)).dump() == state
    assert through_json(Insight()).dump() == Insight().dump()


def test_a_small_cell_is_found_across_restarts():
    pack = Pack(2, count=8)
    pack.capacity[4] *= 0.88
    for direction in [1, -1] * 3:
        pack.run(direction)
        before = pack.observe()[-1]
        pack.insight = through_json(pack.insight)
        after = pack.report()
        assert after.internal_resistances == before.internal_resistances
        assert after.last_full_charge == before.last_full_charge
    assert (after.weakest_cell, after.weakest_reason) == (5, "low_capacity")


@pytest.mark.parametrize("junk", [float("nan"), float("inf"), 10**400, "1", [[]], {}], ids=type)
def test_junk_anywhere_is_refused(state, junk):
    for path in paths(state):
        with pytest.raises(ValueError, match=r"expected|not a valid"):
            Insight.restore(changed(state, path, junk))


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (("version",), 2),
        (("version",), True),
        (("cells", "numbers"), [1, 2, 3]),
        (("cells", "numbers"), [1, 2, 3, 3]),
        (("cells", "shortfall", "suspect"), 4),
        (("full_charge", "seconds"), -1),
    ],
)
def test_inconsistent_state_is_refused(state, path, value):
    with pytest.raises(ValueError, match=r"expected|twice"):
        Insight.restore(changed(state, path, value))


def test_state_is_bounded():
    pack = Pack(3, count=32)
    sizes = []
    for _ in range(2):
        pack.cycles(2)
        sizes.append(len(pickle.dumps(pack.insight)))
        assert len(json.dumps(pack.insight.dump())) < 4096
    assert sizes[1] < sizes[0] * 1.1


FRAMES = st.builds(
    frame,
    st.sampled_from([0.0, 2.3, 3.0, 3.3, 3.5, 4.2]),
    st.sampled_from([None, 0.0, 100.0, -100.0]),
    st.sampled_from([None, 0, 50, 100]),
    st.sampled_from([0, 1, 4, 4, 4]),
    full_capacity=st.sampled_from([None, 0.0, 1.0, 100.0]),
)
INTERVALS = st.sampled_from([-5, 0, 0.5, 5, 100, 1e6])


@settings(deadline=None, derandomize=True, database=None)
@given(st.lists(st.tuples(FRAMES, INTERVALS), max_size=30), st.sampled_from([{}, LFP_LIMITS]))
def test_any_frames_leave_a_state_that_restores(runs, limits):
    insight, time = Insight(), 0.0
    for status, interval in runs:
        for _ in range(8):
            time += interval
            insight.add(status, limits, time, 1e9 + time)
        advise(status, limits, insight.report(status, limits, 1e9 + time))
    assert through_json(insight).dump() == insight.dump()
