"""Writes a matrix in each format with the library that owns the format.

Run as a script, it remakes the samples in `fixtures/formats`, which the Rust tests read and damage.
"""

from pathlib import Path

import anndata
import h5py
import hdf5storage
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import scipy.io
import scipy.sparse as sp
import xlwt


def frame(x):
    return pd.DataFrame(x, [f"r{row}" for row in range(len(x))], [f"c{column}" for column in range(x.shape[1])])


def with_vectors(x):
    return pd.DataFrame({"id": frame(x).index, "tokens": 7, "embedding": list(x)})


def stream(path, table, **options):
    with pa.ipc.new_stream(path, table.schema, options=pa.ipc.IpcWriteOptions(**options)) as writer:
        writer.write_table(table, max_chunksize=50)


def hdf5(path, x, **options):
    with h5py.File(path, "w", libver=options.pop("libver", None), userblock_size=options.pop("block", 0)) as file:
        file.create_dataset("group/x", data=x, **options)
        file["group/loop"], file["title"] = file["group"], "words"


def cells(path, x, form, **options):
    names = {"obs": frame(x)[[]], "var": frame(x).T[[]]}
    with anndata.settings.override(allow_write_nullable_strings=True):
        anndata.AnnData(form(x), **names).write_h5ad(path, **options)


def ten_x(path, x):
    with h5py.File(path, "w") as file:
        sparse, group = sp.csc_array(x.astype("i4")), file.create_group("matrix")
        group.update(data=sparse.data, indices=sparse.indices.astype("i8"), indptr=sparse.indptr.astype("i8"))
        group.update(shape=x.shape, barcodes=frame(x).columns.to_numpy("S"))
        group["features/name"] = frame(x).index.to_numpy("S")


def sparse_in_matlab_73(path, x):
    hdf5storage.savemat(str(path), {"title": "words"}, store_python_metadata=False)
    with h5py.File(path, "a") as file:
        sparse, group = sp.csc_array(x), file.create_group("x")
        group.update(data=sparse.data, ir=sparse.indices.astype("u8"), jc=sparse.indptr.astype("u8"))
        group.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=np.uint64(len(x)))


def workbook(path, x):
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["No numbers here"]}).to_excel(book, sheet_name="Notes", index=False)
        frame(x).to_excel(book, sheet_name="Data", startrow=2, startcol=1)


def old_workbook(path, x):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for row, cells in enumerate([["", *frame(x).columns], *frame(x).itertuples()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(path)


#: The names that each file keeps, of rows and of columns, and its writer.
WRITERS = {
    "pandas.parquet": ("rc", lambda path, x: frame(x).to_parquet(path, row_group_size=70)),
    "gzip.parquet": ("c", lambda path, x: frame(x).astype("Int16").to_parquet(path, index=False, compression="gzip")),
    "vectors.parquet": ("r", lambda path, x: with_vectors(x.astype("f4")).to_parquet(path, compression="brotli")),
    "polars.parquet": ("", lambda path, x: pl.DataFrame({"vector": x}).write_parquet(path, row_group_size=70)),
    "printed.parquet": ("", lambda path, x: pq.write_table(pa.table({"v": list(map(str, x.tolist()))}), path)),
    "pandas.feather": ("rc", lambda path, x: frame(x).reset_index(names="gene").to_feather(path, chunksize=70)),
    "polars.arrow": ("r", lambda path, x: pl.from_pandas(with_vectors(x)).write_ipc(path, compression="zstd")),
    "stream.arrow": ("rc", lambda path, x: stream(path, pa.Table.from_pandas(frame(x).astype("category")))),
    "plain.h5": ("", lambda path, x: hdf5(path, x, block=512)),
    "chunked.h5": ("", lambda path, x: hdf5(path, x, compression="gzip", shuffle=True, libver="latest", dtype=">f4")),
    "lzf.h5": ("", lambda path, x: hdf5(path, x, compression="lzf", fletcher32=True)),
    "dense.h5ad": ("rc", lambda path, x: cells(path, x, np.asarray)),
    "rows.h5ad": ("rc", lambda path, x: cells(path, x.astype("f4"), sp.csr_matrix, compression="gzip")),
    "columns.h5ad": ("rc", lambda path, x: cells(path, x.astype("i8"), sp.csc_matrix)),
    "tenx.h5": ("rc", ten_x),
    "dense.mat": ("", lambda path, x: scipy.io.savemat(path, {"x": x.astype("i2"), "n": 3, "title": "words"})),
    "struct.mat": ("", lambda path, x: scipy.io.savemat(path, {"p": {"A": sp.csc_array(x)}}, do_compression=True)),
    "dense73.mat": ("", lambda path, x: hdf5storage.savemat(str(path), {"x": x, "title": "words"})),
    "sparse73.mat": ("", sparse_in_matlab_73),
    "book.xlsx": ("rc", workbook),
    "book.ods": ("rc", workbook),
    "book.xls": ("rc", old_workbook),
}

if __name__ == "__main__":
    for name, (_, write) in WRITERS.items():
        sample = Path(__file__).parents[2] / "fixtures/formats" / name
        sample.unlink(missing_ok=True)
        write(sample, np.array([[1.0, 0, 3], [0, 5, 96]]))
