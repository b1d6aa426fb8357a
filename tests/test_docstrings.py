"""Every public name is explained, and the examples of the top-level ones run."""

import ast
import doctest
from pathlib import Path

import pytest

import ecgzoo
from ecgzoo.analysis.model import Model
from ecgzoo.modules import EcgModule

PACKAGE = Path(ecgzoo.__file__).parent
DEFINITIONS = (ast.FunctionDef, ast.ClassDef)
WITH_EXAMPLES = [
    *(getattr(ecgzoo, name) for name in ecgzoo.__all__),
    Model.embed,
    EcgModule.to_model,
]


def public(body):
    return [node for node in body if isinstance(node, DEFINITIONS) and node.name[0] != "_"]


def test_every_module_and_public_definition_has_a_docstring():
    bare = []
    for path in PACKAGE.rglob("*.py"):
        module = ast.parse(path.read_text(encoding="utf-8"))
        nodes = [module, *public(module.body)]
        # A subclass's methods may rely on what its base class says of them.
        roots = [node for node in nodes if isinstance(node, ast.ClassDef) and not node.bases]
        nodes += [
            method for root in roots for method in public(root.body) if not method.decorator_list
        ]
        place = path.relative_to(PACKAGE)
        bare += [f"{place}:{getattr(n, 'name', '')}" for n in nodes if not ast.get_docstring(n)]
    assert not bare


@pytest.mark.parametrize("thing", WITH_EXAMPLES, ids=lambda thing: thing.__qualname__)
def test_the_example_runs(thing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(thing.__doc__, {}, thing.__name__, None, None)
    assert example.examples, "it has no example"
    assert not doctest.DocTestRunner().run(example).failed
