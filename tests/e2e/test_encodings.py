"""Files that are not UTF-8 need the C library's converters, which a small system may lack."""

import os

import pytest

from harness import PAPER, ddsync


@pytest.mark.parametrize("encoding", ["UTF-16LE", "UTF-32BE", "Windows-1252"])
def test_a_missing_converter_is_named_and_utf_8_needs_none(tmp_path, encoding):
    text = "# Bézier\n" + PAPER.read_text().encode("ascii", "ignore").decode()
    plain, encoded = tmp_path / "plain.yaml", tmp_path / "encoded.yaml"
    plain.write_text(text, encoding="utf-8")
    encoded.write_text(text, encoding=encoding)
    expected = ddsync("check", plain, "--json").stdout
    assert ddsync("check", encoded, "--json").stdout == expected

    # glibc takes the first module that is listed for an encoding, and these do not exist.
    (tmp_path / "gconv-modules").write_text("".join(
        f"module {name}// INTERNAL absent 1\n" for name in ("UTF-16LE", "UTF-32BE", "CP1252")))
    bare = dict(os.environ, GCONV_PATH=tmp_path)
    assert ddsync("check", plain, "--json", env=bare).stdout == expected
    message = ddsync("check", encoded, env=bare, code=4).stderr
    assert f"encoded.yaml: the file looks like {encoding} text" in message
    assert "gconv modules" in message and "save the file as UTF-8" in message
