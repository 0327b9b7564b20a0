"""Masks, labels and columns of vectors in other libraries' containers."""

from array import array
from collections import UserList, UserString, deque
from datetime import date, timedelta

import approxmm
import approxmm.dask
import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr


class Wrapped:
    def __init__(self, array):
        self.array = array

    def __array__(self, dtype=None, copy=None):
        return self.array


class Indexed:
    """A sequence that is not registered as one."""

    def __init__(self, rows):
        self.rows = rows

    def __len__(self):
        return len(self.rows)

    def __getitem__(self, place):
        return self.rows[place]


def lazy(masked):
    return da.ma.masked_array(da.from_array(masked.data, 1), da.from_array(np.ma.getmaskarray(masked), 1))


HOLDERS = {
    "dask": lazy,
    "rows": list,
    "entries": lambda x: [list(row) for row in x],
    "dask rows": lambda x: tuple(lazy(x)),
    "wrapped": Wrapped,
    "wrapped rows": lambda x: [Wrapped(row) for row in x],
    "series of rows": lambda x: pd.Series(list(x)),
    "deque": deque,
    "user list": lambda x: UserList(list(x)),
    "indexed": Indexed,
    "deques of entries": lambda x: [deque(row) for row in x],
}


@pytest.mark.parametrize("hold", HOLDERS.values(), ids=HOLDERS)
def test_a_mask_is_found_in_any_container(hold):
    values, eye = np.array([[1, -9999], [3, 4]]), np.eye(2)
    masked = hold(np.ma.masked_equal(values, -9999))
    for arguments in [(masked, eye, eye), (eye, masked, eye), (eye, [masked], [eye]), (eye, eye, masked)]:
        with pytest.raises(ValueError, match="masked"):
            approxmm.judge(*arguments, tol=0.1)
    assert np.array_equal(approxmm.matmul(hold(np.ma.masked_equal(values, 7)), eye, method="exact"), values)


def test_other_sequences_are_read_as_numpy_reads_them():
    for row in (range(1, 3), array("f", [1, 2]), bytearray([1, 2]), deque([1, 2.0])):
        assert approxmm.matmul(row, [1, 10], method="exact") == 21
    for row in ("12", UserString("12"), {0: 1, 1: 2}):
        with pytest.raises((TypeError, ValueError)):
            approxmm.matmul(row, [1, 10], method="exact")
    with pytest.raises(ValueError, match="row 2 has length 1, but row 1 has 2"):
        approxmm.matmul(deque([[1, 2], [3]]), [1, 10], method="exact")


def test_a_deque_hides_neither_labels_nor_masks():
    rows = deque([pd.Series({"x": 1, "y": 2}), pd.Series({"y": 3, "x": 4})])
    with pytest.raises(ValueError, match="different orders"):
        approxmm.matmul(rows, [1, 10], method="exact")
    with pytest.raises(ValueError, match="masked"):
        approxmm.dask.multiply(deque(np.ma.masked_equal([[1, 9], [3, 4]], 9)), np.eye(2), tol=0.1)


def test_a_mask_inside_xarray_is_not_multiplied():
    masked = np.ma.masked_equal([[1, -9999], [3, 4]], -9999)
    for x in (xr.DataArray(masked), xr.DataArray(lazy(masked)), [xr.DataArray(lazy(masked))]):
        # xarray itself turns some of them into NaN.
        with pytest.raises(ValueError, match="masked|NaN"):
            approxmm.matmul(x, np.eye(2), tol=0.1)


COLUMNS = {
    "pandas lists": pd.Series,
    "pandas arrays": lambda rows: pd.Series([row and np.array(row) for row in rows]),
    "pandas on arrow": lambda rows: pd.Series(rows, dtype=pd.ArrowDtype(pa.list_(pa.float64()))),
    "pandas frame": lambda rows: pd.DataFrame({"v": rows}),
    "polars lists": pl.Series,
    "polars frame": lambda rows: pl.DataFrame({"v": rows}),
    "arrow lists": pa.array,
    "arrow slice": lambda rows: pa.array([[0.0], *rows])[1:],
    "arrow chunks": lambda rows: pa.chunked_array([rows[:1], rows[1:]], pa.large_list(pa.float64())),
    "arrow table": lambda rows: pa.table({"v": rows}),
}
FIXED_COLUMNS = {
    "polars arrays": lambda rows: pl.Series(rows, dtype=pl.Array(pl.Float64, 2)),
    "polars integer arrays": lambda rows: pl.Series(rows).cast(pl.Array(pl.Int32, 2)),
    "arrow fixed lists": lambda rows: pa.array(rows, pa.list_(pa.float64(), 2)),
}
ANY_COLUMN = pytest.mark.parametrize("column", (COLUMNS | FIXED_COLUMNS).values(), ids=COLUMNS | FIXED_COLUMNS)


@ANY_COLUMN
def test_a_column_of_vectors_is_a_matrix_with_a_row_for_each(column):
    rows = [[1.0, 2.0], [3.0, 4.0], [5.0, 7.0]]
    x, expected = column(rows), np.array(rows)
    assert np.array_equal(approxmm.matmul(x, [1, 1], method="exact"), [3, 7, 12])
    assert np.array_equal(approxmm.matmul(x, x, method="exact", transpose_b=True), expected @ expected.T)


@ANY_COLUMN
@pytest.mark.parametrize("row", [None, [3.0, None]])
def test_a_null_in_a_column_of_vectors_is_placed(column, row):
    with pytest.raises(ValueError, match="row 2.*(missing|NaN)"):
        approxmm.matmul(column([[1.0, 2.0], row, [5.0, 7.0]]), [1, 1], tol=0.1)


@pytest.mark.parametrize("column", [list, *COLUMNS.values()], ids=["list", *COLUMNS])
def test_a_ragged_column_is_placed(column):
    with pytest.raises(ValueError, match="row 2 has length 1, but row 1 has 2"):
        approxmm.matmul(column([[1.0, 2.0], [3.0], [4.0, 5.0, 6.0]]), [1, 1], tol=0.1)


def test_a_column_of_vectors_keeps_its_index_and_its_type():
    x = pd.Series(list(np.eye(2, 3, dtype="f4")), ["u", "v"])
    expected = pd.DataFrame(np.eye(2, dtype="f4"), x.index, x.index)
    pd.testing.assert_frame_equal(approxmm.matmul(x, x, tol=1e-3, transpose_b=True), expected)


@pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, pa.table])
def test_tables_hide_nothing_in_a_column(table):
    assert approxmm.matmul(table({"u": [1, 2], "v": [0.5, 4.0]}), [1, 2], method="exact").tolist() == [2, 10]
    with pytest.raises(TypeError, match="one column of vectors"):
        approxmm.matmul(table({"u": [1, 2], "v": [[1, 2], [3, 4]]}), [1, 1], tol=0.1)
    with pytest.raises(TypeError, match="real numbers"):
        approxmm.matmul(table({"u": [1.0], "v": np.array(["2020-01-01"], "M8[us]")}), [1, 1], tol=0.1)
    with pytest.raises(ValueError, match="row 2, column 1"):
        approxmm.matmul(table({"u": [1, None], "v": [1, 2]}), [1, 1], tol=0.1)
    with pytest.warns(approxmm.ApproxmmWarning, match="rounded"):
        approxmm.matmul(table({"u": [2**53 + 1], "v": [0.5]}), [1, 1], tol=0.1)


def tensors(rows, shape, **keywords):
    kind = pa.fixed_shape_tensor(pa.float64(), shape, **keywords)
    return pa.ExtensionArray.from_storage(kind, pa.array(rows, kind.storage_type))


def coded(values, nulls="mask"):
    return pa.array(values).dictionary_encode(nulls)


def in_pandas(column):
    return pd.Series(pd.arrays.ArrowExtensionArray(column))


ARROW_COLUMNS = {
    "chunks": lambda x: pa.chunked_array([x[:1], x[1:]]),
    "table": lambda x: pa.table({"v": x}),
    "pandas": in_pandas,
    "pandas frame": lambda x: in_pandas(x).to_frame(),
}
ARROW_HOLDERS = {"array": lambda x: x, "batch": lambda x: pa.record_batch({"v": x}), **ARROW_COLUMNS}
ENCODINGS = {
    "dictionary": coded,
    "null in the dictionary": lambda x: coded(x, "encode"),
    "runs of a dictionary": lambda x: pa.RunEndEncodedArray.from_arrays([1, 2, 3, 4], coded(x)),
    "lists of a dictionary": lambda x: pa.ListArray.from_arrays([0, 2, 4], coded(x)),
    "fixed lists of a dictionary": lambda x: pa.FixedSizeListArray.from_arrays(coded(x), 2),
    "tensors": lambda x: tensors([x[:2], x[2:]], [2]),
    "slice of tensors": lambda x: tensors([[None, 9], x[:2], x[2:]], [2])[1:],
    "lists of tensors": lambda x: pa.ListArray.from_arrays([0, 1, 2], tensors([x[:2], x[2:]], [2])),
}


def entries(x):
    """In the order of the rows."""
    width = approxmm._numbers.Numbers.of(x, "x").array.shape[-1]
    return np.ravel(approxmm.matmul(x, np.eye(width), method="exact", ignore_names=True)).tolist()


@pytest.mark.parametrize("hold", ARROW_HOLDERS.values(), ids=ARROW_HOLDERS)
@pytest.mark.parametrize("encode", ENCODINGS.values(), ids=ENCODINGS)
def test_a_null_is_found_under_any_encoding(hold, encode):
    assert entries(hold(encode([1, 2, 1, 4]))) == [1, 2, 1, 4]
    with pytest.raises(ValueError, match="NaN"):
        entries(hold(encode([1, 2, None, 4])))


@pytest.mark.parametrize("hold", ARROW_HOLDERS.values(), ids=ARROW_HOLDERS)
def test_a_null_tensor_is_placed(hold):
    with pytest.raises(ValueError, match="row 2 is missing"):
        entries(hold(tensors([[1, 2], None], [2])))


@pytest.mark.parametrize("permutation", [[0, 1, 2], [0, 2, 1], [2, 0, 1]])
def test_a_tensor_is_read_in_its_logical_order(permutation):
    stored = np.arange(48.0).reshape(2, 2, 3, 4)
    column = tensors(stored.reshape(2, -1).tolist(), [2, 3, 4], permutation=permutation)
    logical = np.array([tensor.transpose(permutation) for tensor in stored])
    for x in (column, list(column)):
        assert np.array_equal(approxmm.matmul(x, np.eye(logical.shape[-1]), method="exact"), logical)
    for hold in ARROW_COLUMNS.values():
        assert np.array_equal(approxmm.matmul(hold(column), np.eye(24), method="exact"), logical.reshape(2, 24))
    # Earlier versions of Polars drop the permutation as they take the column.
    if hasattr(pl, "Extension"):
        assert entries(pl.from_arrow(column)) == logical.ravel().tolist()


STRUCTS = {
    "struct": lambda row: pl.Series([row]),
    "in a frame": lambda row: pl.DataFrame({"v": [row]}),
    "in a struct": lambda row: pl.Series([{"inner": row}]),
    "in a list": lambda row: pl.Series([[row]]),
    "in an array": lambda row: pl.Series([[row]]).list.to_array(1),
}


@pytest.mark.parametrize("hold", STRUCTS.values(), ids=STRUCTS)
def test_a_struct_hides_nothing_in_a_field(hold):
    assert entries(hold({"u": 3, "v": 0.5})) == [3, 0.5]
    for moment in (date(2020, 1, 1), timedelta(1)):
        with pytest.raises(TypeError, match="real numbers"):
            entries(hold({"u": moment, "v": 0.5}))
    with pytest.warns(approxmm.ApproxmmWarning, match="rounded"):
        entries(hold({"u": 2**53 + 1, "v": 0.5}))


def test_integers_of_128_bits_are_read_or_rounded_with_a_warning():
    for hold in (lambda x: x, lambda x: x.implode(), lambda x: x.to_frame().to_struct()):
        assert entries(hold(pl.Series([3], dtype=pl.Int128))) == [3]
        with pytest.warns(approxmm.ApproxmmWarning, match="rounded"):
            assert entries(hold(pl.Series([2**70 + 1], dtype=pl.Int128))) == [2**70]


def test_numpys_dates_are_not_numbers_beside_numbers():
    for x in ([np.datetime64("2020-01-01"), 1.0], [np.timedelta64(3, "D"), 1.0], [np.ones(2), np.ones(2, "M8[ns]")]):
        with pytest.raises(TypeError, match="real numbers"):
            approxmm.matmul(x, [1, 1], tol=0.1)


ROW = {"u": [1.0], "v": [2.0]}
LABELLED = {
    "pandas": pd.DataFrame(ROW),
    "polars": pl.DataFrame(ROW),
    "arrow": pa.table(ROW),
    "xarray": xr.DataArray([[1.0, 2]], {"g": ["u", "v"]}, ["i", "g"]),
    "xarray on dask": xr.DataArray([[1.0, 2]], {"g": ["u", "v"]}, ["i", "g"]).chunk(),
    "xarray batch": xr.DataArray([[[1.0, 2]]], {"g": ["u", "v"]}, ["h", "i", "g"]),
    "series in a list": [pd.Series([1.0, 2], ["u", "v"])],
}


@pytest.mark.filterwarnings("ignore:.*matched by position")
@pytest.mark.parametrize("a", LABELLED.values(), ids=LABELLED)
def test_labels_in_another_order_are_refused_between_any_libraries(a):
    stack = xr.DataArray([[[20.0], [10]]], {"g": ["v", "u"]}, ["h", "g", "j"])
    for b, in_order in [(stack, stack[:, ::-1]), *((it, it[::-1]) for it in (stack[0], stack[0, :, 0].to_series()))]:
        with pytest.raises(ValueError, match="different order"):
            approxmm.matmul(a, b, method="exact")
        assert np.ravel(approxmm.matmul(a, b, method="exact", ignore_names=True)) == 40
        assert np.ravel(approxmm.matmul(a, in_order, method="exact")) == 50


def test_only_pandas_labels_a_result():
    for name, a in LABELLED.items():
        assert type(approxmm.matmul(a, np.eye(2), tol=0.1)) is (pd.DataFrame if name == "pandas" else np.ndarray)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (pd.RangeIndex(2), pd.Index([0, 1], dtype="Int64")),
        (pd.Index([5, 3], dtype="u1"), pd.Index([5.0, 3.0])),
        (pd.Index([5, None], dtype="Int64"), pd.Index([5, None], dtype="Int8")),
        (pd.Index([5, np.nan]), pd.Index([5, np.nan], dtype=object)),
        (pd.Index(["v", "u"]), pd.CategoricalIndex(["v", "u"])),
        (pd.date_range("2020", periods=2, unit="s"), pd.date_range("2020", periods=2, unit="ns")),
    ],
)
def test_labels_are_compared_by_value(ours, theirs):
    a, b = pd.Series([1.0, 2], ours), pd.Series([10.0, 20], theirs)
    assert approxmm.matmul(a, b, method="exact") == 50
    with pytest.raises(ValueError, match="different order"):
        approxmm.matmul(a, b.iloc[::-1], method="exact")


def test_every_axis_of_stacks_and_of_a_judged_product_is_checked(rng):
    a = xr.DataArray(rng.normal(size=(2, 2, 3)), {"h": [7, 8], "i": ["u", "v"]}, ["h", "i", "g"])
    b = a.rename(i="j").transpose("h", "g", "j")
    with pytest.raises(ValueError, match="a and b.*different order"):
        approxmm.matmul(a, b[::-1], tol=0.1)
    for right in (b, b[0], b[0, :, 0]):
        c = xr.dot(a, right, dim="g")
        assert approxmm.judge(a, right, c, tol=1e-9)
        for dimension in c.dims:
            with pytest.raises(ValueError, match="and c have"):
                approxmm.judge(a, right, c.isel({dimension: [1, 0]}), tol=1e-9)


def test_dimensions_in_another_order_are_refused():
    a, b = xr.DataArray(np.tri(2), dims=["i", "g"]), xr.DataArray(np.tri(2), dims=["j", "g"])
    with pytest.raises(ValueError, match="share the dimension 'g'"):
        approxmm.matmul(a, b, tol=0.1)
    assert np.array_equal(approxmm.matmul(a, b, method="exact", transpose_b=True), a @ b)
    assert np.array_equal(approxmm.matmul(a, a, method="exact"), a.data @ a.data)


def test_series_in_a_list_must_agree_on_their_order():
    row = pd.Series([1.0, 2], ["u", "v"])
    with pytest.raises(ValueError, match="different orders"):
        approxmm.matmul([row, row[::-1]], [1, 0], tol=0.1)
