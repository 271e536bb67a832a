"""The two backends: their caches, the choice between them, and their results."""

import json
import os
import subprocess
import sys
import tomllib

import numba
import numpy as np
import pytest
from helpers import ROOT

import irsweep
from irsweep.engines.joint.compilation import jit
from irsweep.engines.joint.compilation.fast import compiler as fast
from irsweep.engines.joint.compilation.portable import compiler as portable


def size_of(values):
    return values.size


@pytest.fixture(params=[fast, portable], ids=["fast", "portable"])
def compiles(request, tmp_path, monkeypatch):
    """Gets a small entry point as a new process would, and says whether it had to be compiled."""
    monkeypatch.setenv("IRSWEEP_CACHE", str(tmp_path / "cache"))

    def compiles():
        compiled = request.param.load_or_compile(size_of, (numba.typeof(np.ones(3)),))
        assert compiled(np.ones(3)) == 3
        return bool(compiled.stats.cache_misses)

    return compiles


def test_type_checks_stay_for_a_function_that_has_seen_several_types():
    compiled = fast.callable_from_python(lambda values: values[0] / 2)
    assert compiled(np.ones(3)) == 0.5
    unchecked = fast.without_type_checks(compiled)
    assert unchecked is not compiled and unchecked(np.full(2, 3.0)) == 1.5
    assert compiled(np.ones(3, int)) == 0.5
    assert fast.without_type_checks(compiled)(np.full(2, 3)) == 1.5


@pytest.mark.parametrize("kept_share", [0, 0.5, 1])
def test_a_damaged_cache_is_rebuilt(compiles, tmp_path, kept_share):
    assert compiles() and not compiles()
    (file,) = tmp_path.rglob("*.nbc")
    content = bytearray(file.read_bytes())
    content[len(content) // 3] ^= 1
    file.write_bytes(content[: int(kept_share * len(content))])
    assert compiles() and not compiles()


def test_an_unwritable_cache_is_bypassed_with_one_warning(compiles, tmp_path, capsys):
    (tmp_path / "cache").write_text("not a folder")
    assert compiles() and compiles()
    assert capsys.readouterr().err.count("IRSWEEP_CACHE") == 1


def test_the_installed_numba_gets_the_fast_backend(monkeypatch):
    monkeypatch.delenv("IRSWEEP_PORTABLE", raising=False)
    assert jit.reason_for_portable() is None


def test_the_tested_releases_are_those_that_install():
    dependencies = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (_, oldest), (_, newest) = jit.OLDEST_NUMBA, jit.NEWEST_NUMBA
    assert f"numba>=0.{oldest},<0.{newest + 1}" in dependencies


CHOICE = """
import warnings, numba, numba.core.codegen, numba.np.arrayobj
{change}
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    from irsweep.engines.joint import engine
    from irsweep.engines.joint.compilation import linear_algebra
print(linear_algebra.dot.__module__, len(caught), caught[0].message)
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("import os; os.environ['IRSWEEP_PORTABLE'] = '1'", "IRSWEEP_PORTABLE"),
        ("numba.__version__ = '0.99.0'", "Numba 0.99.0"),
        ("del numba.core.codegen.JITCodeLibrary", "ImportError"),
        ("del numba.core.compiler.CompileResult._rebuild", "AttributeError"),
    ],
)
def test_internals_that_do_not_fit_give_the_portable_backend_and_one_warning(change, cause):
    environment = os.environ | {"IRSWEEP_PORTABLE": "0"}
    command = [sys.executable, "-c", CHOICE.format(change=change)]
    module, warnings, message = subprocess.check_output(command, env=environment).split(maxsplit=2)
    assert module.endswith(b"portable.routines") and warnings == b"1" and cause in message.decode()


SOLVING = """
import json, sys, irsweep
cases = json.loads(sys.argv[1])
solutions = [irsweep.solve(irsweep.draw_channels(draw, **a), **b) for draw, a, b in cases]
assert all(solution.evaluation.feasible for solution in solutions)
assert not [name for name in sys.modules if "compilation.fast" in name]
print([solution.evaluation.objective_value for solution in solutions])
"""
VARIANTS = [
    {"objective": "max_min"},
    {"dl_min_rate": 0.2},
    {"surface": "lossy"},
    {"surface": "active"},
    {"phase_bits": 2},
    {"scheme": "zf_random"},
    {"scheme": "no_irs"},
    {"scheme": "half_duplex"},
]


@pytest.mark.slow
def test_portable_rates_are_within_a_thousandth_and_repeat_from_the_cache():
    default = [(draw, {}, {}) for draw in range(100)]
    others = [(draw, {"elements": 40}, variant) for variant in VARIANTS for draw in range(6)]
    cases = default + others
    command = [sys.executable, "-c", SOLVING, json.dumps(cases)]
    environment = os.environ | {"IRSWEEP_PORTABLE": "1"}
    first, second = (subprocess.check_output(command, env=environment) for _ in range(2))
    assert first == second

    solutions = [irsweep.solve(irsweep.draw_channels(draw, **a), **b) for draw, a, b in cases]
    expected = np.array([solution.evaluation.objective_value for solution in solutions])
    values = np.array(json.loads(first))
    for group in (slice(len(default)), slice(len(default), None)):
        assert values[group].mean() == pytest.approx(expected[group].mean(), rel=1e-3)
