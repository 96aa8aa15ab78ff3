"""The one list of models, and the one of strategies. Each class enters itself, in its own file."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeVar

from srgm._utils.text import quoted

C = TypeVar("C", bound=type)

# The estimators that the report gives a part of their own.
LEARNED, ENSEMBLE, JM = "LearnedForecaster", "PrequentialEnsemble", "JelinskiMoranda"
SCOPES = ("auto", "project", "release")


class Entry(NamedTuple):
    """A model as the command knows it."""

    model: type
    short_name: str
    settings: dict[str, str]
    # Whether the report ranks it without being asked.
    ranked: bool


# By name. They fill up as srgm.models, srgm.counts, srgm.ensemble and srgm.inference load.
MODELS: dict[str, Entry] = {}
STRATEGIES: dict[str, type] = {}


def register_model(*names: str, setting: str = "", ranked: bool = False) -> Callable[[C], C]:
    """Return a decorator that gives a model its short name for the command.

    Several names are the values of one `setting`. The report ranks a `ranked` model unasked.
    """

    def enter(model: C) -> C:
        for name in names:
            taken = [e.model for e in MODELS.values() if _plain(e.short_name) == _plain(name)]
            if taken and taken[0].__name__ != model.__name__:
                raise ValueError(f"{taken[0].__name__} has the name {name!r}. Choose another.")
            full = f"{model.__name__}({name})" if setting else model.__name__
            MODELS[full] = Entry(model, name, {setting: name} if setting else {}, ranked)
        return model

    return enter


def register_strategy(name: str) -> Callable[[C], C]:
    """Let users pass this name as `inference`."""

    def enter(strategy: C) -> C:
        if STRATEGIES.get(name, strategy).__name__ != strategy.__name__:
            raise ValueError(f"{STRATEGIES[name].__name__} has the name {name!r}. Choose another.")
        STRATEGIES[name] = strategy
        return strategy

    return enter


def _plain(name: str) -> str:
    return re.sub(r"[-_ ]", "", name).lower()


def model_name(text: str) -> str:
    """Return the key in MODELS that a user means."""
    wanted = _plain(text).removeprefix("grouped")
    for name, entry in MODELS.items():
        if wanted in map(_plain, (name, entry.short_name, entry.model.__name__)):
            return name
    raise ValueError(f"There is no model {quoted(text)}. Choose from {in_source('model')}.")


def in_source(kind: str) -> str:
    """List the names of each "model" or "strategy" by reading the files that register them.

    The command's help must come at once, and importing the classes takes over a second.
    """
    listed = []
    for path in sorted(Path(__file__).parent.glob("*/_*.py")):
        pattern = rf"^@register_{kind}\(([^)]*)\)\nclass (\w+)"
        for arguments, name in re.findall(pattern, path.read_text("utf-8"), re.MULTILINE):
            short = ", ".join(re.findall(r'(?<!=)"([\w-]+)"', arguments))
            listed.append(f"{name} ({short})" if kind == "model" else short)
    return ", ".join(listed)
