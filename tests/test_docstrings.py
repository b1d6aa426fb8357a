"""Docstrings name every argument and what is returned, and the top-level examples run."""

import ast
import doctest
import pkgutil
import re
from functools import cache
from pathlib import Path

import pytest

import ecgzoo
from docs.hooks import public_names
from ecgzoo.analysis.model import Model
from ecgzoo.modules import EcgModule

PACKAGE = Path(ecgzoo.__file__).parent
PARTS = ["*.py", *(f"{path.parent.name}/**/*.py" for path in sorted(PACKAGE.glob("*/__init__.py")))]
# An internal function with fewer arguments may leave them to its signature and its summary.
MANY_ARGUMENTS = 3
WITH_EXAMPLES = [
    *(getattr(ecgzoo, name) for name in ecgzoo.__all__),
    Model.embed,
    EcgModule.to_model,
]


@cache
def public_definitions():
    things = [pkgutil.resolve_name(name) for names in public_names().values() for name in names]
    return {(thing.__module__, thing.__name__) for thing in things if callable(thing)}


def definitions(parent):
    kinds = (ast.FunctionDef, ast.ClassDef)
    return [node for node in parent.body if isinstance(node, kinds) and node.name[0] != "_"]


def arguments_of(node):
    """Of a function, or of a class's own constructor."""
    if isinstance(node, ast.ClassDef):
        constructors = [each for each in node.body if getattr(each, "name", "") == "__init__"]
        return arguments_of(constructors[0]) if constructors else None
    given = node.args
    every = [*given.posonlyargs, *given.args, given.vararg, *given.kwonlyargs, given.kwarg]
    return [each.arg for each in every if each and each.arg not in ("self", "cls")]


def faults_of(node, public):
    docstring = ast.get_docstring(node)
    if not docstring:
        return ["no docstring"]
    arguments = arguments_of(node)
    if not arguments:
        return []
    section = re.search(r"^Args:\n((?:    .*\n?)+)", docstring, re.MULTILINE)
    described = re.findall(r"^    \**(\w+):", section[1], re.MULTILINE) if section else []
    # A command's docstring is its help, and its options carry their own.
    is_command = "typer." in ast.unparse(getattr(node, "args", ast.Pass()))
    faults = []
    needs_arguments = section or public or (len(arguments) >= MANY_ARGUMENTS and not is_command)
    if needs_arguments and sorted(described) != sorted(arguments):
        faults.append(f"Args should be {', '.join(arguments)}")
    returns = isinstance(node, ast.FunctionDef) and ast.unparse(node.returns) != "None"
    if public and returns and not re.search(r"^(Returns|Yields):", docstring, re.MULTILINE):
        faults.append("no Returns")
    return faults


def faults_in(source, public):
    """`public` holds the names in `source` that docs/api.md lists."""
    module = ast.parse(source)
    faults = [] if ast.get_docstring(module) else ["the module has no docstring"]
    for node in definitions(module):
        faults += [f"{node.name}: {fault}" for fault in faults_of(node, node.name in public)]
        if isinstance(node, ast.ClassDef):
            for method in definitions(node):
                # An override may rely on what its base class says, and a property on its name.
                if ast.get_docstring(method) or not (node.bases or method.decorator_list):
                    found = faults_of(method, node.name in public)
                    faults += [f"{node.name}.{method.name}: {fault}" for fault in found]
    return faults


@pytest.mark.parametrize("part", PARTS)
def test_docstrings_describe_the_arguments_and_the_result(part):
    faults = []
    for path in sorted(PACKAGE.glob(part)):
        place = path.relative_to(PACKAGE.parent)
        module = ".".join(place.with_suffix("").parts)
        public = {name for home, name in public_definitions() if home == module}
        faults += [f"{place} {fault}" for fault in faults_in(path.read_text("utf-8"), public)]
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    ("signature", "docstring", "fault"),
    [
        ("internal(x, fs, low)", "Filter.", "Args should be x, fs, low"),
        ("internal(x)", "Filter.\n\nArgs:\n    renamed: Samples.", "Args should be x"),
        ("public(x)", "Filter.\n\nReturns:\n    Samples.", "Args should be x"),
        ("public(x)", "Filter.\n\nArgs:\n    x: Samples.", "no Returns"),
        ("internal(x)", "", "no docstring"),
    ],
)
def test_an_incomplete_docstring_is_noticed(signature, docstring, fault):
    source = f'"Module."\ndef {signature} -> float:\n    {docstring!r}'
    (found,) = faults_in(source, {"public"})
    assert found.endswith(fault)


@pytest.mark.parametrize("thing", WITH_EXAMPLES, ids=lambda thing: thing.__qualname__)
def test_the_example_runs(thing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(thing.__doc__, {}, thing.__name__, None, None)
    assert example.examples, "it has no example"
    assert not doctest.DocTestRunner().run(example).failed
