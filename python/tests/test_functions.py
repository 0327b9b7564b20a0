"""Reports, keywords, the command and the examples."""

import doctest
import importlib
import json
import pickle
import subprocess
import sys
from pathlib import Path

import approxmm
import numpy as np
import pytest
import scipy.sparse as sp


def command(folder, *words):
    program = Path(sys.executable).with_name("approxmm")
    return subprocess.run([program, *map(str, words)], cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize(
    "keywords",
    [{"k": 5, "method": "forward", "seed": 3}, {"tol": "30%", "measure": "cosine"}, {"method": "int8", "dtype": "f32"}],
)
def test_the_command_gives_the_same_bits_and_report(pair, tmp_path, keywords):
    for name, side in zip(("a.npy", "b.npy"), pair):
        np.save(tmp_path / name, side)
    flags = [f"--{name}={value}" for name, value in keywords.items()]
    theirs = json.loads(command(tmp_path, "multiply", "a.npy", "b.npy", "-o", "c.npy", *flags).stdout)
    c, report = approxmm.multiply(*pair, **keywords)
    assert c.tobytes() == np.load(tmp_path / "c.npy").tobytes()
    for side in "ab":
        assert theirs["inputs"][side]["file"] == f"{side}.npy"
        theirs["inputs"][side]["file"] = None
    assert {**report.to_dict(), "seconds": None} == {**theirs, "seconds": None}


def test_what_an_earlier_version_pickled_gains_the_newer_fields(pair):
    fields = approxmm.multiply(*pair, k=2)[1].to_dict()
    fields["inputs"] = {side: {"shape": [2, 2], "rows": None, "columns": None} for side in "ab"}
    report = pickle.loads(pickle.dumps(approxmm.Report(fields)))
    assert report.inputs.b.file is None and report.inputs.b.shape == [2, 2]
    del fields["inputs"]
    assert pickle.loads(pickle.dumps(approxmm.Report(fields))).inputs is None
    comparison = pickle.loads(pickle.dumps(approxmm.Comparison('{"exact_seconds": 2.0}', "<svg/>")))
    assert (comparison.reference_seconds, comparison.reference_dtype, comparison.svg) == (2.0, "f64", "<svg/>")


def test_the_command_keeps_its_exit_statuses(pair, tmp_path):
    np.save(tmp_path / "a.npy", pair[0])
    assert command(tmp_path, "--version").stdout == f"approxmm {approxmm.__version__}\n"
    assert command(tmp_path, "select", "a.npy", "a.npy", "--transpose-a", "-k", 1, "--tol", 1e-3).returncode == 1
    assert command(tmp_path, "select", "a.npy", "missing.npy", "-k", 1).returncode == 2


def test_a_missed_budget_raises_only_from_matmul(pair):
    assert not approxmm.multiply(*pair, k=1, tol=1e-3)[1].within_budget
    with pytest.raises(approxmm.BudgetError, match="tol=0.001") as caught:
        approxmm.matmul(*pair, k=1, tol=1e-3)
    report = pickle.loads(pickle.dumps(caught.value)).report
    assert report == caught.value.report and report.error.lower > 1e-3
    assert len(repr(report)) < 80 and "over budget" in repr(report)


def test_a_report_is_false_if_it_misses_its_budget(pair):
    a, b = pair
    for budget in [{"tol": 1e-6}, {"abs_tol": 1e-6}, {"rtol": 1e-6}, {"tol": 1e-6, "per_row": True}]:
        assert approxmm.judge(a, b, a @ b, **budget) and not approxmm.judge(a, b, a @ b + 1, **budget)
    assert approxmm.select(a, b, k=1) and not approxmm.select(a, b, k=1, tol=1e-3)


def test_a_selection_applies_to_other_data(pair):
    a, b = pair
    chosen = approxmm.select(a, b, k=4)
    for selection in (chosen, json.loads(json.dumps(chosen.to_dict()))):
        c, _ = approxmm.multiply(a[:7], b, selection=selection)
        np.testing.assert_allclose(c, (a[:7, chosen.indices] * chosen.coefficients) @ b[chosen.indices], atol=1e-12)


def test_judging_takes_the_products_own_axes(rng):
    a, b = rng.normal(size=(3, 4, 5)), rng.normal(size=5)
    assert approxmm.judge(a, b, a @ b, rtol=1e-9).within_budget
    with pytest.warns(approxmm.ApproxmmWarning, match="NaN"):
        assert not approxmm.judge(a, b, np.full((3, 4), np.nan), tol=0.5).within_budget
    with pytest.raises(ValueError, match="shape"):
        approxmm.judge(a, b, (a @ b).T, tol=0.5)


def test_largest_is_a_canonical_csr_array(rng):
    x = rng.normal(size=(250, 9)).astype("f4")
    pairs, report = approxmm.largest(x, x.T, top=3)
    assert isinstance(pairs, sp.csr_array) and pairs.has_canonical_format and pairs.dtype == np.float32
    expected = np.sort(np.argsort(x.astype(float) @ x.T)[:, -3:])
    assert report.kept == 750 and np.array_equal(pairs.indices.reshape(-1, 3), expected)


def test_only_notes_that_matter_are_warnings(rng):
    a, b = rng.normal(size=(2, 90, 90))
    assert approxmm.multiply(a, b, tol=1e-3)[1].notes
    a[:2] *= 1e6
    with pytest.warns(approxmm.ApproxmmWarning, match="add per_row") as caught:
        approxmm.matmul(a, b, tol=1e-3, method="lowrank")
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("keywords", "kind", "phrase"),
    [
        ({}, ValueError, "give k for"),
        ({"k": 99}, ValueError, "k=99 is out of range"),
        ({"k": -1}, ValueError, "k=-1"),
        ({"k": 2.5}, TypeError, "k must be an integer"),
        ({"abs_tol": -1}, ValueError, "abs_tol must be"),
        ({"tol": "tight"}, TypeError, "tol must be a number"),
        ({"tol": 1e-3, "method": "magic"}, ValueError, "use one of"),
        ({"tol": 1e-3, "dtype": int}, ValueError, "float32 or float64"),
        ({"tol": 1e-12, "dtype": "f32"}, ValueError, 'add dtype="f64"'),
        ({"tol": 1e-3, "top": 3}, TypeError, "unexpected keyword argument 'top'"),
        ({"tol": 1e-3, "out": np.empty((2, 2))}, ValueError, "out has shape"),
    ],
)
def test_bad_keywords_are_named_as_keywords(pair, keywords, kind, phrase):
    with pytest.raises(kind, match=phrase) as caught:
        approxmm.matmul(*pair, **keywords)
    assert "--" not in str(caught.value)


@pytest.mark.parametrize("module", ["", "._api", "._nearest", "._prepared", ".dask._multiply", ".dask._largest"])
def test_the_docstrings_examples_run(module):
    failed, tried = doctest.testmod(importlib.import_module(f"approxmm{module}"))
    assert tried > 0 and failed == 0
