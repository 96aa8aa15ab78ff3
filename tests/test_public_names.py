"""What tools see of the package: its source, its examples and its types."""

import doctest
import inspect
from importlib import import_module

import pytest

import srgm
from srgm._registry import (
    MODELS,
    STRATEGIES,
    Entry,
    in_source,
    model_name,
    register_model,
    register_strategy,
)

PACKAGES = [import_module(f"srgm.{name}") for name in srgm._MODULES]
CLASSES = {
    value
    for package in PACKAGES
    for name in package.__all__
    if isinstance(value := getattr(package, name), type)
}


def test_the_source_of_every_public_class_is_found():
    assert len(CLASSES) > 70
    for cls in CLASSES:
        assert f"class {cls.__name__}" in inspect.getsource(cls)


def test_the_examples_of_methods_are_collected():
    for cls in CLASSES:
        found = {test.name for test in doctest.DocTestFinder().find(inspect.getmodule(cls))}
        for name in vars(cls):
            if inspect.isroutine(method := getattr(cls, name, None)) and method.__doc__:
                own = getattr(method, "__module__", None) == cls.__module__
                assert not own or f"{cls.__module__}.{cls.__name__}.{method.__name__}" in found


def test_the_top_level_has_every_estimator_and_no_base_class():
    exported = [getattr(srgm, name) for name in srgm.__all__]
    assert {entry.model for entry in MODELS.values()} <= set(exported)
    assert {srgm.counts.GroupedJM, srgm.counts.GroupedNHPP, srgm.FailureData} <= set(exported)
    assert not any(map(inspect.isabstract, exported))
    with pytest.raises(AttributeError, match="no attribute 'Typo'"):
        srgm.Typo  # noqa: B018


def test_every_exported_model_and_strategy_is_registered():
    concrete = {cls for cls in CLASSES if not inspect.isabstract(cls)}
    models = {cls for cls in concrete if issubclass(cls, srgm.models.GapModel)}
    assert models <= {entry.model for entry in MODELS.values()}
    strategies = {cls for cls in concrete if issubclass(cls, srgm.inference.Strategy)}
    assert strategies == set(STRATEGIES.values())


def test_the_help_lists_what_is_registered():
    assert sorted(in_source("strategy").split(", ")) == sorted(STRATEGIES)
    listed = in_source("model").replace("(", " ").replace(")", " ").replace(",", " ").split()
    entries = MODELS.values()
    assert set(listed) == {name for e in entries for name in (e.model.__name__, e.short_name)}


@pytest.mark.parametrize(
    "cls",
    sorted({e.model for e in MODELS.values()} | {*STRATEGIES.values()}, key=lambda c: c.__name__),
)
def test_every_model_and_strategy_has_references(cls):
    assert "References\n----------\n" in inspect.cleandoc(cls.__doc__)


def test_a_short_name_is_found_however_it_is_written_and_cannot_be_taken_twice(monkeypatch):
    monkeypatch.setitem(MODELS, "Slow", Entry(int, "slow_decay", {}, False))
    assert {model_name(text) for text in ("slow_decay", "Slow-Decay")} == {"Slow"}
    with pytest.raises(ValueError, match="GoelOkumoto has the name"):
        register_model("go")(int)
    with pytest.raises(ValueError, match="MLE has the name"):
        register_strategy("mle")(int)
