import argparse
import inspect
import io
import sys

import pytest

import gifam
from gifam import Sample
from gifam.cli.data import add_data_arguments, load


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pumps.csv").write_text('Pump test\n\n"",hours,status,note\n1,5.5,F,a\n\n2,7,S,b\n3,9,F,c\n')
    (tmp_path / "both.csv").write_text("a,b\n2.5,1.5\n3.5,1.25\n4.5,\n")


def parsed(line, *names):
    parser = argparse.ArgumentParser()
    add_data_arguments(parser, *names)
    return parser.parse_args(line.split())


def pair(line):
    args = parsed(line, "strength", "stress")
    return [load(args, name)[0] for name in ("strength", "stress")]


def test_the_description_says_what_was_read_and_what_was_skipped():
    sample, description = load(parsed("pumps.csv"))
    assert sample == Sample.right_censored([5.5, 7, 9], [1, 0, 1])
    assert description.split("; ") == [
        "pumps.csv, column 'hours': 3 values, 1 censored",
        "skipped the title 'Pump test'",
        "skipped 1 empty row",
        "status from column 'status', where 'S' is censored",
        "skipped the index column 1",
        "columns not used: 'note'",
    ]


def test_every_option_of_read_is_on_the_command_line():
    options = list(inspect.signature(gifam.read).parameters)[1:]
    assert set(vars(parsed("x"))) == {"data", *(f"read_{option}" for option in options)}


def test_options_reach_the_reader():
    args = parsed("pumps.csv --header 3 --column 2 --failed S --where note=b --delimiter comma")
    assert load(args)[0] == Sample([7])


def test_a_bundled_data_set_is_found_by_name_unless_a_file_has_that_name(tmp_path):
    assert load(parsed("Glass")) == (
        Sample(gifam.dataset("glass")),
        "bundled data set glass: 31 values, 0 censored",
    )
    (tmp_path / "glass").write_text("1.5\n2.5")
    assert load(parsed("glass"))[0] == Sample([1.5, 2.5])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("bearing", "Did you mean 'bearings'"),
        ("pump.csv", "Did you mean 'pumps.csv'"),
        (".", "is a folder"),
        ("glass --status 2", "--status is for files"),
        ("pumps.csv --where note", "group=A"),
    ],
)
def test_a_wrong_argument_is_explained(line, message):
    with pytest.raises(gifam.InputError, match=message):
        load(parsed(line))


@pytest.mark.parametrize("source", ["both.csv", "-"])
def test_two_samples_come_from_two_columns_of_one_source(source, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO((tmp_path / "both.csv").read_text()))
    found = pair(f"{source} {source} --strength-column a --stress-column b")
    assert found == [Sample([2.5, 3.5, 4.5]), Sample([1.5, 1.25])]


def test_columns_named_as_the_samples_need_no_option(tmp_path):
    (tmp_path / "named.csv").write_text("Stress (MPa),Strength (MPa)\n1.5,2.5\n,3.5\n")
    assert pair("named.csv named.csv") == [Sample([2.5, 3.5]), Sample([1.5])]


def test_a_shared_option_leaves_a_bundled_sample_alone():
    assert pair("glass both.csv --column b") == [Sample(gifam.dataset("glass")), Sample([1.5, 1.25])]


def test_with_two_samples_a_message_names_the_option_of_its_sample():
    with pytest.raises(gifam.DataError, match="--stress-column a"):
        pair("glass both.csv")
