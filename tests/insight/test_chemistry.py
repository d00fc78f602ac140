import pytest

from custom_components.jikong_bms.jk.advice import advise
from custom_components.jikong_bms.jk.chemistry import detect
from custom_components.jikong_bms.jk.insight import Insight

from .helpers import LI_ION_LIMITS, frame
from .truth import LI_ION, LTO, Pack


@pytest.mark.parametrize(
    ("status", "limit", "expected"),
    [
        (frame(3.3, 0, 10), 3.65, "lfp"),
        (frame(3.3, 0, 10), 4.2, None),
        (frame(3.3, 0, 70), 4.2, "lfp"),
        (frame(3.3, -90, 70), 4.2, None),
        (frame(3.6, 0, 30), 4.2, "li_ion"),
        (frame(3.6, 0, 100), 4.2, None),
        (frame(3.9), 3.65, "li_ion"),
        (frame(2.3), 2.7, "lto"),
        (frame(2.5), 3.65, None),
        (frame(3.3, None, None), None, None),
        (frame(count=0), 3.65, None),
    ],
)
def test_one_moment(status, limit, expected):
    assert detect(status, {"cell_overvoltage_protection": limit} if limit else {}) == expected


def test_lfp_under_li_ion_limits_is_caught_before_the_top_and_stays_caught():
    pack = Pack(1, count=4)
    pack.settings = LI_ION_LIMITS
    pack.run(1, until=0.9)
    # A board that expects Li-ion takes 3.3 V for nearly empty.
    reports = pack.observe(state_of_charge=10)
    assert (reports[0].chemistry, reports[-1].chemistry) == (None, "lfp")
    pack.insight = Insight.restore(pack.insight.dump())
    pack.run(1)
    while pack.flow(pack.rated / 10, 10).min() < 3.9:
        pass
    pack.flow(0, 600)
    assert {report.chemistry for report in pack.observe()} == {"lfp"}
    assert detect(pack.status, pack.settings) == "li_ion"
    assert [a.key for a in advise(pack.status, pack.settings, pack.report())] == ["overcharge"]


def test_li_ion_that_starts_empty_is_never_taken_for_lfp():
    pack = Pack(2, count=4, make=LI_ION, start=0.03)
    assert {report.chemistry for report in pack.cycles(2)} == {None, "li_ion"}


def test_moved_charge_corrects_a_first_impression():
    pack = Pack(3, count=4, make=LI_ION, start=0.1)
    pack.flow(0, 60)
    pack.run(1, until=0.7)
    reports = pack.observe(state_of_charge=90)
    assert (reports[0].chemistry, reports[-1].chemistry) == ("lfp", "li_ion")


def test_lto_under_lfp_limits():
    pack = Pack(4, count=8, make=LTO, start=0.2)
    pack.settings = {"cell_overvoltage_protection": 3.6}
    pack.run(1, until=0.9)
    assert pack.observe()[-1].chemistry == "lto"
