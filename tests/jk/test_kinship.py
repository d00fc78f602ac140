"""Telling batteries apart, on the recorded buses and at the edges of each rule."""

from itertools import permutations

import pytest

from custom_components.jikong_bms.jk.kinship import Fit, Mark, Sighting, Verdict, compare, fit
from custom_components.jikong_bms.jk.model import Identity, Layout, Status
from custom_components.jikong_bms.jk.placing import PATIENCE, Placer, Seat, Unplaced
from tests import captures


def seen(time, runtime, cycled, serial_number=None, grain=0, **readings):
    identity = Identity(layout=Layout.JK02_32S, serial_number=serial_number)
    return Sighting(identity, Status(**readings), time, Mark(time, runtime, grain, cycled))


@pytest.mark.parametrize("apart", [0, 7, 15, 48, 120, 590])
def test_the_closest_recorded_packs_are_never_taken_for_one(apart):
    packs = captures.load("bus", "two-packs-15.x")["frames"][0]["expect"]["packs"].values()
    for one, other in permutations(packs):
        first = seen(0, one["runtime"], one["cycle_capacity"])
        later = seen(apart, other["runtime"] + apart, other["cycle_capacity"])
        assert compare(first, later) is not Verdict.SAME
        assert (
            compare(first, seen(apart, one["runtime"] + apart, one["cycle_capacity"]))
            is Verdict.SAME
        )


@pytest.mark.parametrize(
    ("elapsed", "ran", "cycled", "expected"),
    [
        (7, 7, 0.3, Fit.RUNNING),
        (7, 10, 0, Fit.RUNNING),
        (7, 11, 0, Fit.NO),
        (7, 7, -0.027, Fit.NO),
        (7, 7, 5, Fit.NO),
        (0.2, -1, -0.02, Fit.RUNNING),
        (600, 12, 0, Fit.RESUMED),
        (600, 300, 1, Fit.POSSIBLE),
        (600, -48, 0, Fit.NO),
        (604800, 604760, 900, Fit.RUNNING),
    ],
)
def test_fit(elapsed, ran, cycled, expected):
    first, last = Mark(0, 1000, 0, 10), Mark(elapsed, 1000 + ran, 0, 10 + cycled)
    assert fit(first, last) is fit(last, first) is expected


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        (seen(0, 9, 1, "a"), seen(1, 10, 1, "b"), Verdict.DIFFERENT),
        (seen(0, 9, 1, "a"), seen(1, 500, 1, "a"), Verdict.DIFFERENT),
        (seen(0, 900, 1, "a"), seen(9000, 5, 0, "a"), Verdict.SAME),
        (seen(0, 9, 1), seen(5, 14, 1.2), Verdict.DOUBT),
        (seen(0, 9, 1, current=-100), seen(5, 14, 1.2), Verdict.SAME),
        (seen(0, 9, 1), seen(9000, 9009, 1), Verdict.DOUBT),
        (seen(0, 99, 1), seen(1, 60, None, grain=60), Verdict.DOUBT),
        (seen(0, 9, 1, voltage=52), seen(1, 10, 1, voltage=26), Verdict.DIFFERENT),
        (
            seen(0, 9, 1, cell_voltages=(3,)),
            seen(1, 10, 1, cell_voltages=(3, 3)),
            Verdict.DIFFERENT,
        ),
        (Sighting(balancer=True), Sighting(balancer=False), Verdict.DIFFERENT),
    ],
)
def test_compare(one, other, expected):
    assert compare(one, other) is compare(other, one) is expected


@pytest.mark.parametrize(("runtime", "then"), [(1500, "a"), (50, Unplaced.STRANGER)])
def test_a_doubt_waits_for_the_radio_but_not_for_ever(runtime, then):
    marks = {"a": Mark(0, 1000, 0, 1), "b": Mark(0, 1048, 0, 1)}
    seats = [Seat(key, at, mark, 0, True) for at, (key, mark) in enumerate(marks.items())]
    placer = Placer()
    places = [placer.place(0, Mark(2000 + s, runtime + s, 0, 1), seats) for s in (0, 7, PATIENCE)]
    assert places == [Unplaced.WAIT, Unplaced.WAIT, seats[0] if then == "a" else then]
