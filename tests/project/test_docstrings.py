"""Every public function has a numpydoc docstring with all its parameters, and an example that runs."""

import doctest
import inspect
from functools import cached_property

import pytest
from numpydoc.docscrape import NumpyDocString

import tcgen
from tcgen import extend
from tcgen._api.chain import Chain
from tcgen._problem.result import Curve
from tcgen._studies.check.findings import Finding, Findings, Trace
from tcgen._studies.optimize.result import Decision
from tcgen._studies.sweep.result import Point, Sweep
from tcgen._studies.validate.result import Trial, Validation
from tcgen.extend import provisional
from tcgen.extend.provisional import testing

ASSUMED = {
    name: getattr(module, name) for module in (extend, provisional, testing) for name in module.__all__
}
RETURNED = [Chain, Curve, Decision, Finding, Findings, Point, Sweep, Trace, Trial, Validation]
PUBLIC = [*(getattr(tcgen, name) for name in tcgen.__all__), *ASSUMED.values(), *RETURNED]
CLASSES = {
    base
    for each in PUBLIC
    if inspect.isclass(each)
    for base in each.__mro__
    if base.__module__.startswith("tcgen")
}
MEMBERS = [member for cls in CLASSES for name, member in vars(cls).items() if not name.startswith("_")]
FUNCTIONS = {
    function.__qualname__: function
    for each in (*PUBLIC, *MEMBERS)
    if inspect.isfunction(function := inspect.unwrap(each)) and function.__name__ != "<lambda>"
}


def test_every_public_class_and_property_is_described():
    generated = [cls for cls in CLASSES if (cls.__doc__ or f"{cls.__name__}(").startswith(f"{cls.__name__}(")]
    bare = [each for each in MEMBERS if isinstance(each, property | cached_property) and not each.__doc__]
    assert generated + bare == []


@pytest.mark.parametrize("name", sorted(FUNCTIONS))
def test_a_public_function_is_documented_and_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, signature = inspect.getdoc(FUNCTIONS[name]), inspect.signature(FUNCTIONS[name])
    sections = NumpyDocString(text)
    documented = [word.strip(" *") for entry in sections["Parameters"] for word in entry.name.split(",")]
    assert documented == list(signature.parameters)["." in name :]  # a method's first is not documented
    assert bool(sections["Returns"] or sections["Yields"]) == (signature.return_annotation is not None)
    example = doctest.DocTestParser().get_doctest(text, {"tcgen": tcgen, **ASSUMED}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
