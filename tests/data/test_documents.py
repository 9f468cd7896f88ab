import os

import pytest

import gifam
from gifam.data.documents import read_toml, write_atomically

DOCUMENT = '# Étude\nmodel = "gird"\nformula = """\nλ*x\n"""\n[design]\nn = [20, 50]\n'
TABLES = {"model": "gird", "formula": "λ*x\n", "design": {"n": [20, 50]}}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_toml_reads_the_same_in_any_unicode_form(tmp_path, encoding, newline):
    path = tmp_path / "study.toml"
    path.write_bytes(DOCUMENT.replace("\n", newline).encode(encoding))
    assert read_toml(path) == TABLES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"n = 1\nmodel = gird\n", r"study.toml, line 2: 'model = gird'.*in quotes"),
        ("model = “gird”".encode(), "line 1.*straight quotes"),
        (b'a = 1\nb = "\\lambda"', "line 2.*single quotes"),
        (b"a = 1\nn = [1,\n\n", "line 2"),
        (b"a = 1\na = 2\n", "line 2.*overwrite"),
        (b"a = 1\r\n# \xe9\r\n", "line 2.*0xE9.*Save the file as UTF-8"),
        (b"a = " + b"[" * 5000, "nested too deeply"),
    ],
    ids=["bare", "curly", "backslash", "unclosed", "twice", "code page", "deep"],
)
def test_a_toml_fault_names_file_line_and_cause(tmp_path, content, message):
    (tmp_path / "study.toml").write_bytes(content)
    with pytest.raises(gifam.InputError, match=message):
        read_toml(tmp_path / "study.toml")


def test_a_misspelt_file_name_gets_a_suggestion(tmp_path):
    (tmp_path / "study.toml").touch()
    with pytest.raises(gifam.InputError, match=r"Did you mean .*study\.toml"):
        read_toml(tmp_path / "stdy.toml")


def test_writing_through_a_link_keeps_the_link_and_the_permissions(tmp_path):
    target, link = tmp_path / "fit.json", tmp_path / "latest.json"
    write_atomically(target, b"old")
    target.chmod(0o640)
    link.symlink_to(target)
    write_atomically(link, "λ\n")
    assert link.is_symlink()
    assert target.read_bytes() == "λ\n".encode()
    assert target.stat().st_mode & 0o777 == 0o640


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "fit.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(gifam.InputError, match="No space left"):
        write_atomically(tmp_path / "fit.json", "new")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"fit.json": "old"}


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_atomically(tmp_path / "pipe", "table")
    assert os.read(reader, 100) == b"table"
    os.close(reader)


@pytest.mark.parametrize(("name", "message"), [("no/fit.json", "folder does not exist"), ("", "directory")])
def test_an_unwritable_place_is_named(tmp_path, name, message):
    with pytest.raises(gifam.InputError, match=message):
        write_atomically(tmp_path / name, "text")
