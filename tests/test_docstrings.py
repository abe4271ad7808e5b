"""Every public object and method has a full numpydoc docstring."""

import inspect
import re

import pytest

import lifecens as lc

OBJECTS = {name: getattr(lc, name) for name in lc.__all__ if callable(getattr(lc, name))}
OBJECTS |= {name: getattr(lc.datasets, name) for name in lc.datasets.__all__}
METHODS = {
    method.__qualname__: method
    for cls in filter(inspect.isclass, OBJECTS.values())
    for name, method in inspect.getmembers(cls, inspect.isfunction)
    if not name.startswith("_") and method.__module__.startswith("lifecens")
}
CALLABLES = OBJECTS | METHODS


def is_exception(thing):
    return inspect.isclass(thing) and issubclass(thing, Exception)


def sections(thing):
    """The text of each section of the docstring, by heading. Only a method may inherit one."""
    text = inspect.getdoc(thing) if inspect.isfunction(thing) else thing.__doc__
    parts = re.split(r"\n\n([A-Z][A-Za-z ]+)\n-{3,}\n", inspect.cleandoc(text or ""))
    return dict(zip(["Summary", *parts[1::2]], parts[::2], strict=True))


def entries(section):
    """The names that a section describes. Several may share a line."""
    heads = [line.split(":")[0] for line in section.splitlines() if not line.startswith(" ")]
    return {name.strip(" *") for head in heads for name in head.split(",")} - {""}


def signature(thing):
    return inspect.Signature() if is_exception(thing) else inspect.signature(thing)


@pytest.mark.parametrize("name", CALLABLES)
def test_has_its_sections(name):
    thing, needed = CALLABLES[name], set()
    if name in OBJECTS:
        needed |= {"See Also", "Examples"}
    if inspect.isfunction(thing):
        returns = str(signature(thing).return_annotation)
        needed |= {"None": set(), "NoReturn": {"Raises"}}.get(returns, {"Returns"})
    elif not is_exception(thing) and thing is not lc.Summary:  # That has only methods.
        needed.add("Attributes")
    found = sections(thing)
    assert found["Summary"].partition("\n")[0].endswith(".")
    assert needed <= set(found)


@pytest.mark.parametrize("name", CALLABLES)
def test_describes_each_argument(name):
    thing = CALLABLES[name]
    found, arguments = sections(thing), set(signature(thing).parameters) - {"self"}
    described = entries(found.get("Parameters", ""))
    assert described <= arguments
    if inspect.isclass(thing) and not hasattr(thing, "fit"):  # A result lists its fields once.
        described |= entries(found.get("Attributes", ""))
    assert arguments <= described


@pytest.mark.parametrize("name", CALLABLES)
def test_signature_does_not_expand_array_like(name):
    assert "_SupportsArray" not in str(signature(CALLABLES[name]))


@pytest.mark.parametrize("name", OBJECTS)
def test_see_also_names_public_objects(name):
    for other in entries(sections(OBJECTS[name]).get("See Also", "")):
        assert other.removeprefix("lifecens.").removeprefix("datasets.") in CALLABLES
