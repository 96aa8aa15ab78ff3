"""Flags that make no sense together, and users and pipes that leave early."""

import io
import os
import runpy
import signal
import sys

import pytest

from srgm.cli import main


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("ntds --plot growth.gif", "--plot needs a file name that ends in .png"),
        ("ntds --cost-plot cost.png", "--cost-plot needs --costs, whose result it draws."),
        ("ntds --costs 1,five,2", "--costs: it takes numbers, such as 1,5,0.1"),
        ("ntds --costs 1,5", "--costs takes three numbers"),
        ("ntds --plan 100", "--plan: it takes names and numbers"),
        ("ntds --plan tc=100", "needs counts with --covariates"),
        ("ntds --covariates tc", "ntds has no covariate 'tc'. It has none."),
        ("ntds --all-rows", "--all-rows applies to a file, not to a bundled series."),
        ("ntds --by Team", "--by applies to a file, not to a bundled series."),
        ("- --where High", "--where needs a column and values"),
    ],
)
def test_a_mistake_is_explained_in_one_line(capsys, monkeypatch, tmp_path, arguments, message):
    monkeypatch.chdir(tmp_path)
    assert main(arguments.split()) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


def test_ctrl_c_while_waiting_for_input_ends_quietly(capsys, monkeypatch):
    class Interrupted(io.BytesIO):
        def read(self, size):
            raise KeyboardInterrupt

    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(Interrupted()))
    assert main(["-"]) == 130
    assert capsys.readouterr() == ("", "")


def test_a_callers_own_handler_for_ctrl_c_is_left_in_place(capsys):
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        assert main(["ntds", "--all-rows"]) == 2
        assert signal.getsignal(signal.SIGINT) is signal.SIG_IGN
    finally:
        signal.signal(signal.SIGINT, before)


@pytest.mark.skipif(os.name != "posix", reason="Windows reports a closed pipe as EINVAL.")
def test_a_reader_that_has_left_is_no_error(capsys, monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        with pytest.raises(SystemExit, match="0"):
            main(["--version"])
    assert capsys.readouterr().err == ""


def test_a_worker_that_imports_the_main_module_does_not_run_the_command(capsys):
    runpy.run_module("srgm", run_name="__mp_main__")
    assert capsys.readouterr() == ("", "")
