"""The five papers. The expected verdicts are model-labelled, and were checked in mpmath at 50 digits."""

import pytest

import gifam

# For each paper: the number of correct formulas, and the equation of each wrong one.
EXPECTED = {
    "Potdar": (30, ["2.22", "2.26", "2.27", "2.37"]),
    "Bakoban": (15, ["II.A"]),
    "Maximum product": (25, ["9", "19", "19", "after 25", "after 25", "27", "28"]),
    "Jan": (17, ["11", "IV", "after 13", "before 14", "14", "15", "after 19", "after 19", "after 19"]),
    "Bi & Gui": (3, ["Theorem 2"]),
}


@pytest.fixture(scope="module")
def report():
    return gifam.audit_file("papers")


def wrong(report, paper, equation):
    return next(
        v for v in report if v.paper.startswith(paper) and v.equation == equation and v.correct is False
    )


# One test, so that parallel workers do not each audit all five papers.
def test_the_papers_have_the_known_faults(report):
    assert report.counts == {"correct": 90, "wrong": 22, "undecided": 0}
    for paper, (correct, faults) in EXPECTED.items():
        verdicts = [verdict for verdict in report if verdict.paper.startswith(paper)]
        assert sum(verdict.correct for verdict in verdicts) == correct
        assert [verdict.equation for verdict in verdicts if not verdict.correct] == faults
    assert max(verdict.kernel_error for verdict in report) < 1e-9
    assert " ".join(str(report).split()).count("not checked against the typeset pages") == 5

    assert "`-lam**2*n` has the wrong sign" in wrong(report, "Potdar", "2.22").slip
    # Bakoban & Abubaker's fit to the air-conditioning data has the standard errors 0.13032 and 0.009702.
    errors = [e.expected for e in wrong(report, "Bakoban", "II.A").effects if e.name.startswith("standard")]
    assert errors == pytest.approx([0.13032, 0.009702], rel=1e-4)
    # Bi & Gui print the first interval.
    interval = wrong(report, "Bi & Gui", "Theorem 2").effects[1]
    assert interval.claimed == pytest.approx((0.6917, 0.8235), abs=1e-4)
    assert interval.expected == pytest.approx((0.6890, 0.8263), abs=1e-4)
