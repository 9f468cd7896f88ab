from benchmarks.sweep import sweep


def test_a_short_sweep_over_the_catalogue():
    counts = sweep(range(30), searched=2)
    assert sum(count["searched"] for count in counts.values()) > 200
    assert [count["beaten"] for count in counts.values()] == [0, 0, 0]
    assert counts[2]["failed"] < 0.001 * counts[2]["converged"]
