"""Saving over what is there already, and text that a figure's font cannot show."""

import os
import stat

import pytest

from srgm._utils.files import replace_file
from srgm.report._figures import render

posix_only = pytest.mark.skipif(os.name != "posix", reason="It needs modes and named pipes.")


@posix_only
def test_a_private_file_stays_private(tmp_path):
    (path := tmp_path / "report.html").write_text("old")
    path.chmod(0o600)
    replace_file(path, b"new")
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == ("new", 0o600)
    assert list(tmp_path.iterdir()) == [path]


@posix_only
def test_a_named_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        replace_file(path, b"page")
        assert reader.read() == b"page"
    assert path.is_fifo()


def test_a_character_that_the_font_lacks_becomes_a_question_mark():
    def draw(ax):
        ax.set_axis_off()
        ax.set_title("Durée 時間")

    assert "<!-- Durée ?? -->" in render(draw, "svg").decode()
