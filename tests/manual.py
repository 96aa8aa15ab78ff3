"""Run the code in the README and the manual. `python -m tests.manual` renews what they show.

A page's ```python blocks run in order, in one namespace. A ```text block directly after one holds
its output. A ```console block holds one srgm command and its output. In a ```sh block, the srgm
commands and the examples run, and their output is not shown. The pictures that all of those save
belong in docs/images.
"""

import contextlib
import io
import re
import runpy
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

from srgm.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(
    r"^```(?P<language>\w+)\n(?P<code>.*?)^```\n(?P<output>\n```text\n.*?^```\n)?", re.M | re.S
)


def printed_by(function, *arguments):
    with contextlib.redirect_stdout(io.StringIO()) as stream:
        function(*arguments)
    return "".join(line.rstrip() + "\n" for line in stream.getvalue().splitlines())


def run_command(line):
    if line.startswith("srgm "):
        assert main(shlex.split(line)[1:]) == 0, line
    elif line.startswith("python examples/"):
        runpy.run_path(str(ROOT / line.split()[1]))


def with_fresh_output(page):
    """Run a page's code in the current folder, and return its text with the output of that run."""
    namespace = {"__name__": "page"}

    def renewed(block):
        language, code = block["language"], block["code"]
        if language == "python":
            printed = printed_by(exec, compile(code, page.name, "exec"), namespace)
            assert "nan" not in printed.split(), code
            assert printed or "print(" not in code, code
            if block["output"]:
                return f"```python\n{code}```\n\n```text\n{printed}```\n"
        elif language == "console":
            command = code.splitlines()[0].removeprefix("$ ")
            return f"```console\n$ {command}\n{printed_by(run_command, command)}```\n"
        elif language == "sh":
            for line in code.splitlines():
                printed_by(run_command, line)
        return block[0]

    try:
        return BLOCK.sub(renewed, page.read_text("utf-8"))
    finally:
        plt.close("all")


def renew(page):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        page.write_text(text := with_fresh_output(page), "utf-8")
        for picture in Path().glob("*.png"):
            if f"images/{picture.name})" in text:
                shutil.copy(picture, ROOT / "docs" / "images")


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        renew(page)
