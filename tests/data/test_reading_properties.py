"""Any input gives a sample or a gifam error, and a sample that is read is the one that was written."""

import contextlib
import io
import tracemalloc
import warnings

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import gifam

seeded = settings(
    max_examples=250, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)

FRAGMENTS = [
    *"\n\n\n\n,,,;;\t|  \"'.+-<#()[]:=&\r\0\ufeff\xa0",
    *["0", "1", "2", "17", "1.5", "2,5", "1,234", "1.234", "1e308", "1e-400", "9+", "NA", "inf", "٣", "²"],
    *["time", "status", "count", "n", "lower", "upper", "entry", "removed", "id", "cens", "start", "stop"],
    *["failed", "censored", "F", "S", "true", "Total", "c(", "[1] ", "# ", "---", "sep=", "Source:", "x"],
]
fragments = st.sampled_from(FRAGMENTS)
cells = st.sampled_from(
    ["", *(fragment for fragment in FRAGMENTS if fragment.isalnum() or len(fragment) > 1)]
)
grids = st.builds(
    lambda rows, delimiter: "\n".join(map(delimiter.join, rows)),
    st.integers(1, 4).flatmap(
        lambda width: st.lists(st.lists(cells, min_size=width, max_size=width), max_size=6)
    ),
    st.sampled_from(",;\t |"),
)
columns = st.sampled_from([1, 2, 3, "time", ""])
options = st.lists(
    st.one_of(
        st.tuples(
            st.sampled_from(["column", "status", "counts", "upper", "entry", "removals", "ignore"]), columns
        ),
        st.tuples(st.sampled_from(["decimal", "delimiter"]), st.sampled_from([*",.; \\", "tab"])),
        st.tuples(st.just("layout"), st.sampled_from(["list", "table"])),
        st.tuples(st.just("header"), st.integers(0, 3)),
        st.tuples(st.just("failed"), cells),
        st.tuples(st.just("encoding"), st.sampled_from(["utf-16", "cp1251", "hex", "idna"])),
        st.sampled_from([("missing", "skip"), ("where", {1: "1"})]),
    ),
    max_size=3,
).map(dict)


def attempt(content, **chosen):
    """The sample, or None after a gifam error."""
    with contextlib.suppress(gifam.InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", gifam.GifamWarning)
        return gifam.read(io.BytesIO(content.encode() if isinstance(content, str) else content), **chosen)
    return None


@seeded
@given(
    st.binary(max_size=60) | st.text(max_size=60) | st.lists(fragments, max_size=30).map("".join) | grids,
    options,
)
def test_any_input_gives_a_sample_or_a_gifam_error(content, chosen):
    for sample in filter(None, [attempt(content), attempt(content, **chosen)]):
        assert np.all(np.isfinite(sample.lower) & (sample.lower >= 0) & (sample.lower <= sample.upper))


@st.composite
def written_samples(draw):
    """A sample and its text, in a drawn dialect."""
    places = draw(st.integers(0, 4))
    steps = draw(st.lists(st.integers(2, 10 ** draw(st.integers(2, 7))), min_size=3, max_size=12))
    times = [step / 10**places for step in steps]
    delimiter = draw(st.sampled_from([",", ", ", ";", "\t", " "]))
    decimal = "." if "," in delimiter else draw(st.sampled_from(".,"))
    texts = [f"{time:.{places}f}".replace(".", decimal) for time in times]
    failed = [True, *draw(st.lists(st.booleans(), min_size=len(times) - 1, max_size=len(times) - 1))]
    words = draw(st.sampled_from([None, "01", "SF", ("censored", "Failed"), ("FALSE", "TRUE")]))
    if words is None:
        table = {"time": [text + "+" * (not flag) for text, flag in zip(texts, failed, strict=True)]}
    else:
        table = {"time": texts, "status": [words[flag] for flag in failed]}
    if words is None and draw(st.booleans()):
        width = draw(st.integers(4, 12))
        lines = [delimiter.join(table["time"][at : at + width]) for at in range(0, len(times), width)]
        text = (delimiter.strip() + "\n").join(lines) + "."
    else:
        if draw(st.booleans()):
            table = {"id": [str(row + 1) for row in range(len(times))], **table}
        lines = [delimiter.join(row) for row in [table, *zip(*table.values(), strict=True)]]
        text = "\n".join(lines[draw(st.integers(0, 1)) :])
    title = draw(st.sampled_from(["", "Life test\n\n", "Table 2. Rig 4, spring 2024\n"]))
    return gifam.Sample.right_censored(times, failed), title + text


@seeded
@given(written_samples(), st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
def test_a_written_sample_reads_back_or_is_refused_but_is_never_misread(written, encoding):
    sample, text = written
    found = attempt(text.encode(encoding))
    assert found is None or found == sample


@pytest.mark.parametrize("piece", [*'1 ,"#-(a\n', "1,", "1 ", "1.", "a ", '" ', "a:", "\0 ", "111,", "1\n"])
@pytest.mark.parametrize("shape", ["{}x", "time,status\n1,{}x\n2,1", "{}\n1\n2"])
def test_a_long_repetitive_input_takes_memory_in_proportion(piece, shape):
    # A pattern that backtracked, or a step that squared the size, would not come back from this either.
    text = shape.format(piece * 20_000)
    tracemalloc.start()
    attempt(text)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2_000_000 + 400 * len(text)


def test_one_wide_line_does_not_pad_many_short_ones_without_limit():
    with pytest.raises(gifam.DataError, match="1 cell, but the table has 20001 columns"):
        gifam.read(io.StringIO("time" + "," * 20_000 + "\n" + "5\n" * 20_000), delimiter=",")
