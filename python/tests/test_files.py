"""The command reads what other libraries write."""

import datetime
import decimal
import json
import subprocess
import sys
from pathlib import Path

import anndata
import h5py
import ml_dtypes
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse as sp
import xlsxwriter
from safetensors.numpy import save_file
from writers import WRITERS, frame, stream, with_vectors

X = np.random.default_rng(0).integers(-3, 40, size=(300, 140)).clip(0).astype(float)
SMALL = np.array([[1.5, 2.5], [3.5, 4.5], [0.5, 9.5]])


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def multiply(words):
    program = Path(sys.executable).with_name("approxmm")
    return subprocess.run([program, "multiply", *words.split()], capture_output=True, text=True)


def reads_as(source, expected):
    """Gives the report."""
    np.save("eye.npy", np.eye(np.shape(expected)[-1]))
    done = multiply(f"-m exact --dtype f64 {source} eye.npy -o c.npy")
    assert done.returncode == 0, done.stderr
    np.testing.assert_array_equal(np.load("c.npy"), expected)
    return json.loads(done.stdout)


def refusal(source):
    done = multiply(f"-m exact --transpose-b {source.split()[0]} {source} -o c.npy")
    assert done.returncode == 2 and source.split()[0] in done.stderr and "panicked" not in done.stderr, done.stderr
    return done.stderr


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_is_read_with_its_names_and_refused_once_cut(name):
    kept, write = WRITERS[name]
    x = X[:20, :9] if name.endswith(".ods") else X
    write(name, x)
    found = reads_as(name, x)["inputs"]["a"]
    assert found["rows"] == (["r0", f"r{len(x) - 1}"] if "r" in kept else None)
    assert found["columns"] == (["c0", f"c{x.shape[1] - 1}"] if "c" in kept else None)
    whole = Path(name).read_bytes()
    for share in (0.1, 0.6, 0.9):
        Path(name).write_bytes(whole[: int(share * len(whole))])
        refusal(name)


@pytest.mark.parametrize("name", ["rows.h5ad", "columns.h5ad", "tenx.h5", "struct.mat", "sparse73.mat"])
def test_sparse_stays_sparse(name):
    WRITERS[name][1](name, X)
    assert multiply(f"-m exact --transpose-a {name} {name} -o c.npz").returncode == 0
    np.testing.assert_array_equal(sp.load_npz("c.npz").toarray(), X.T @ X)


def test_members_are_listed_and_picked():
    cells = anndata.AnnData(frame(SMALL), layers={"counts": sp.csr_matrix(2 * SMALL)}, obsm={"X_pca": 3 * SMALL})
    cells.write_h5ad("x.h5ad")
    assert reads_as("x.h5ad:layers/counts", 2 * SMALL)["inputs"]["a"]["columns"] == ["c0", "c1"]
    assert reads_as("x.h5ad:/obsm/X_pca", 3 * SMALL)["inputs"]["a"]["rows"] == ["r0", "r2"]
    assert "FILE:layers/counts" in refusal("x.h5ad:counts")

    scipy.io.savemat("x.mat", {"a": SMALL, "b": {"c": SMALL > 2}, "z": SMALL * 1j, "cube": np.stack([SMALL, -SMALL])})
    assert "a, b.c, z, cube" in refusal("x.mat") and "complex" in refusal("x.mat:z")
    reads_as("x.mat:b.c", SMALL > 2)
    reads_as("x.mat:cube", np.stack([SMALL, -SMALL]))

    with_vectors(SMALL).assign(other=list(-SMALL)).to_parquet("x.parquet")
    assert "embedding, other" in refusal("x.parquet")
    assert "tokens" in str(reads_as("x.parquet:other", -SMALL)["notes"])
    reads_as("x.parquet --drop-columns other", SMALL)
    reads_as("x.parquet --columns tokens", [[7]] * 3)

    with pd.ExcelWriter("x.xlsx") as book:
        for sheet, factor in [("May", 1), ("June", 2)]:
            frame(factor * SMALL).to_excel(book, sheet_name=sheet)
    assert "May, June" in refusal("x.xlsx")
    reads_as("x.xlsx:June", 2 * SMALL)


def test_row_and_column_flags_apply_to_arrow():
    frame(X).to_parquet("x.parquet", row_group_size=64)
    report = reads_as("x.parquet --columns c139,3-131 --skip-rows 70 --skip-footer 5", X[70:-5, [139, *range(1, 130)]])
    assert report["inputs"]["a"]["rows"] == ["r70", "r294"]
    frame(SMALL).assign(user_id=[4, 9, 5]).to_parquet("x.parquet")
    assert "say --columns 2-3 to read 3×2" in refusal("x.parquet")


def test_the_index_of_pandas_names_the_rows_unless_it_is_left_over():
    def rows(table):
        table.to_parquet("x.parquet")
        return reads_as("x.parquet", SMALL)["inputs"]["a"]["rows"]

    assert rows(frame(SMALL).set_axis(pd.RangeIndex(9, 3, -2))) == ["9", "5"]
    assert rows(frame(SMALL).reset_index(drop=True)) is None
    assert rows(with_vectors(SMALL).set_axis([4, 5, 9])) == ["r0", "r2"]
    assert rows(frame(SMALL).set_axis(pd.period_range("2020-01", periods=3, freq="M"))) is None
    assert rows(frame(SMALL).assign(quarter=pd.period_range("2020", periods=3, freq="Q"))) == ["r0", "r2"]
    pd.crosstab(["a", "b"], ["u", "v"], margins=True).to_parquet("x.parquet")
    assert str(reads_as("x.parquet", [[1, 0, 1], [0, 1, 1], [1, 1, 2]])["notes"]).count("All, was read") == 2


def test_merged_cells_are_repeated_but_for_a_title():
    table = pd.DataFrame(X[:3, :4], ["u", "v", "w"], pd.MultiIndex.from_product([["p", "q"], [2020, 2021]]))
    with pd.ExcelWriter("x.xlsx", engine="openpyxl") as book:
        table.rename_axis("city").to_excel(book, startrow=2)
        book.sheets["Sheet1"]["A1"] = "Rain"
        book.sheets["Sheet1"].merge_cells("A1:E1")
    assert reads_as("x.xlsx", X[:3, :4])["inputs"]["a"]["columns"] == ["p 2020", "q 2021"]


def test_every_kind_of_arrow_number_is_read():
    columns = {
        "day": [datetime.date(2020, 1, 31), datetime.date(2020, 2, 1)],
        "flag": [True, False],
        "half": pa.array(np.array([0.5, 2], "f2")),
        "price": [decimal.Decimal("0.10"), decimal.Decimal("-7.25")],
        "count": pa.array([2**60 + 1, 3], pa.uint64()),
        "remark": ["a", None],
    }
    pq.write_table(pa.table(columns), "x.parquet")
    stream("x.arrow", pa.table(columns), compression="lz4")
    for name in ("x.parquet", "x.arrow"):
        report = reads_as(name, [[1, 0.5, 0.1, 2.0**60], [0, 2, -7.25, 3]])
        assert report["inputs"]["a"]["rows"] == ["2020-01-31", "2020-02-01"] and report["error"]["absolute_upper"] >= 1


@pytest.mark.parametrize(
    ("columns", "place", "filled"),
    [
        ({"a": [1, None], "b": [2.0, 3.0]}, 'row 2, column 1 ("a")', [[1, 2], [0, 3]]),
        ({"v": [None, [1.0, 2.0], None, [3.0, 4.0]]}, "row 1, column 1", [[0, 0], [1, 2], [0, 0], [3, 4]]),
        ({"v": [[1.0, 2.0], [3.0, None]]}, 'row 2, column 1 ("v"): entry 2', [[1, 2], [3, 0]]),
    ],
)
def test_nulls_follow_missing(columns, place, filled):
    pq.write_table(pa.table(columns), "x.parquet")
    assert place in refusal("x.parquet") and "--missing" in refusal("x.parquet")
    reads_as("x.parquet --missing zero", filled)


def test_vectors_of_different_lengths_are_refused():
    pq.write_table(pa.table({"v": [[1.0, 2.0], [3.0], [4.0, 5.0, 6.0]]}), "x.parquet")
    assert "row 2" in refusal("x.parquet")


def test_netcdf_packing_is_undone():
    with h5py.File("x.nc", "w") as file:
        file["t"], file["latitude"] = np.array([[2, -99], [4, 6]], "i2"), [10.0, 20.0]
        file["t"].attrs.update(scale_factor=0.5, add_offset=100.0, _FillValue=np.int16(-99))
        file.create_dataset("u", data=np.array([[-2, -32767], [4, 6]], "i2"), fillvalue=-32767)
        file["u"].attrs.update(_Netcdf4Coordinates=[0, 1], _Unsigned="true", valid_min=5)
    reads_as("x.nc:t --missing zero", [[101, 0], [102, 103]])
    reads_as("x.nc:u --missing zero", [[65534, 0], [0, 6]])


def test_a_huge_claim_is_refused_at_once():
    with h5py.File("x.h5", "w") as file:
        file.create_dataset("x", (10**6, 10**6), "f8", chunks=(10, 10))
    assert "past the limit" in refusal("x.h5")
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = 1, 2
    book.save("x.xlsx")
    assert "too large" in refusal("x.xlsx")


def test_a_sheet_has_dates_gaps_and_formulas():
    days = pd.date_range("2020-01-01", periods=3)
    pd.DataFrame([[1.234, 2.5], [np.nan, 4.5], [1e-9, 1e20]], days, ["a", "b"]).to_excel("x.xlsx")
    assert "line 3, column 2" in refusal("x.xlsx")
    report = reads_as("x.xlsx --missing zero", [[1.234, 2.5], [0, 4.5], [1e-9, 1e20]])
    assert report["inputs"]["a"]["rows"] == ["2020-01-01", "2020-01-03"]
    book = openpyxl.Workbook()
    book.active.append([1, 2, "=A1+B1"])
    book.save("x.xlsx")
    assert "no saved value" in refusal("x.xlsx")
    with xlsxwriter.Workbook("x.xlsx") as book:
        book.add_worksheet().write_row(0, 0, [1, 2, "=A1+B1"])
    assert "no saved value" in refusal("x.xlsx")


@pytest.mark.parametrize(
    ("name", "scales", "block"),
    [("weight_scale", (), (130, 140)), ("weight_scale", (130, 1), (1, 140)), ("weight_scale_inv", (2, 2), (128, 128))],
)
def test_weights_of_8_bits_are_scaled(name, scales, block):
    weights, scales = X[:130].astype(ml_dtypes.float8_e4m3fn), np.random.default_rng(0).random(scales, "f4")
    save_file({"l.weight": weights, f"l.{name}": np.asarray(scales)}, "x.safetensors")
    scaled = weights.astype("f4") * np.kron(scales, np.ones(block, "f4"))[:130, :140]
    assert name in str(reads_as("x.safetensors:l.weight", scaled)["notes"])
    for unknown in (np.ones((7, 3), "f4"), np.full(np.shape(scales), 127, "u1")):
        save_file({"l.weight": weights, f"l.{name}": unknown}, "x.safetensors")
        assert "as stored" in str(reads_as("x.safetensors:l.weight", weights.astype("f4"))["notes"])


@pytest.mark.parametrize("name", ["pandas.parquet", "plain.h5"])
@pytest.mark.parametrize("threshold", [57_000, 1e9])
def test_kept_pairs_are_written_as_parquet(name, threshold):
    WRITERS[name][1](name, X)
    assert multiply(f"--threshold {threshold} --transpose-b {name} {name} -o pairs.parquet").returncode == 0
    pairs, exact = pd.read_parquet("pairs.parquet"), X @ X.T
    label = "r{}".format if name == "pandas.parquet" else int
    wanted = {(label(row), label(column), exact[row, column]) for row, column in np.argwhere(exact >= threshold)}
    assert list(pairs) == ["row", "column", "value"] and sorted(pairs.itertuples(False, None)) == sorted(wanted)
    assert "--top" in multiply(f"-m exact --transpose-b {name} {name} -o whole.parquet").stderr
