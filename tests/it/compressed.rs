//! Products on a caller's own compressed arrays, against exact arithmetic.

use approxmm::{
    ErrorKind, Matrix, Options, RouteName, SparseRows, Target, matmul, matmul_sparse, multiply,
    multiply_sparse,
};
use ndarray::{Array2, ShapeBuilder, s};
use proptest::prelude::*;
use rand::{RngExt, SeedableRng};

use crate::rational::{Exact, Truth, confirm_rows};
use crate::support::*;

/// Lines with positions in any order, some of them repeated. The values are small multiples of 2⁻²⁰, so that
/// f32 holds each, and f64 each sum of repeats.
struct Lines {
    shape: (usize, usize),
    by_column: bool,
    narrow: ([Vec<i32>; 2], Vec<f32>),
    wide: ([Vec<i64>; 2], Vec<f64>),
    dense: Array,
}

impl Lines {
    fn new(shape: (usize, usize), by_column: bool, most_in_a_line: usize, seed: u64) -> Self {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
        let (lines, len) = if by_column { (shape.1, shape.0) } else { shape };
        let (mut starts, mut positions, mut values, mut dense) =
            (vec![0], Vec::new(), Vec::new(), Array::zeros(shape));
        for line in 0..lines {
            for _ in 0..rng.random_range(0..=most_in_a_line) {
                let (position, value) = (
                    rng.random_range(0..len),
                    f64::from(rng.random_range(-(1 << 23)..1 << 23)) / f64::from(1 << 20),
                );
                dense[if by_column { (position, line) } else { (line, position) }] += value;
                positions.push(position as i64);
                values.push(value);
            }
            starts.push(values.len() as i64);
        }
        let narrowed = |indices: &Vec<i64>| Vec::from_iter(indices.iter().map(|&index| index as i32));
        let narrow =
            ([narrowed(&starts), narrowed(&positions)], values.iter().map(|&value| value as f32).collect());
        Self { shape, by_column, narrow, wide: ([starts, positions], values), dense }
    }

    fn matrix(&self, is_narrow: bool) -> Matrix<'_> {
        let (([starts, positions], values), ([wide_starts, wide_positions], wide_values)) =
            (&self.narrow, &self.wide);
        match (self.by_column, is_narrow) {
            (false, true) => Matrix::borrow_csr(self.shape, starts, positions, values),
            (true, true) => Matrix::borrow_csc(self.shape, starts, positions, values),
            (false, false) => Matrix::borrow_csr(self.shape, wide_starts, wide_positions, wide_values),
            (true, false) => Matrix::borrow_csc(self.shape, wide_starts, wide_positions, wide_values),
        }
        .unwrap()
    }
}

fn filled_in(rows: &SparseRows) -> Array {
    let mut dense = Array::zeros(rows.shape);
    for row in 0..rows.shape.0 {
        let (columns, values) = rows.row(row);
        assert!(columns.is_sorted_by(|x, y| x < y) && !values.contains(&0.0));
        columns.iter().zip(values).for_each(|(&column, &value)| dense[(row, column as usize)] = value);
    }
    dense
}

#[track_caller]
fn confirm((c, report): &(Array, approxmm::Report), exact: &Exact, per_row: bool) {
    assert_eq!((report.route, report.within_budget()), (Some(RouteName::Sparse), true));
    Truth::of(c, exact).confirms(report);
    if per_row {
        confirm_rows(&Exact::of(c), exact, report);
    }
}

proptest! {
    #![proptest_config(cases(96))]

    #[test]
    fn sparse_by_dense_is_certified_in_every_layout(
        (lines, n, width) in (1..40usize, 1..40usize, prop_oneof![1..70usize, 250..300usize]),
        [by_column, is_narrow, is_on_the_left, in_fortran_order, per_row]: [bool; 5],
        seed in 0..1000u64,
    ) {
        let sparse = Lines::new((lines, n), by_column, 6, seed);
        let mut padded = Array::zeros((n + 1, width + 1).set_f(in_fortran_order));
        padded.assign(&gaussian(n + 1, width + 1, seed).mapv(|x| if is_narrow { f64::from(x as f32) } else { x }));
        let (narrow, wide) = (padded.mapv(|x| x as f32), padded.slice(s![1.., 1..]));
        let dense = if is_narrow { Matrix::from(narrow.slice(s![1.., 1..])) } else { wide.into() };
        let (options, ours) = (Options::new().tol(1e-6).per_row(per_row), sparse.matrix(is_narrow));
        let (found, exact) = match is_on_the_left {
            true => (multiply(ours, dense, &options), Exact::product(&sparse.dense, &wide.to_owned())),
            false => (multiply(dense.t(), ours.t(), &options), Exact::product(&wide.t().to_owned(), &sparse.dense.t().to_owned())),
        };
        confirm(&found.unwrap(), &exact, per_row);
    }

    #[test]
    fn sparse_by_sparse_is_certified_in_every_layout(
        (m, n, p) in (1..20usize, prop_oneof![1..30usize, 3000..3001usize], prop_oneof![1..30usize, 60..200usize]),
        [a_by_column, b_by_column, is_narrow, per_row]: [bool; 4],
        seed in 0..1000u64,
    ) {
        let (a, b) = (Lines::new((m, n), a_by_column, 5, seed), Lines::new((n, p), b_by_column, 5, seed + 1));
        let (rows, report) = multiply_sparse(a.matrix(is_narrow), b.matrix(is_narrow), &Options::new().tol(1e-6).per_row(per_row)).unwrap();
        let met = Vec::from_iter((0..n).filter(|&term| term == 0 || a.dense.column(term).iter().any(|&x| x != 0.0)));
        let exact = Exact::product(&a.dense.select(ndarray::Axis(1), &met), &b.dense.select(ndarray::Axis(0), &met));
        confirm(&(filled_in(&rows), report), &exact, per_row);
    }
}

#[test]
fn products_that_are_shared_among_tasks_are_right() {
    for (by_column, shape, width) in
        [(false, (3000, 2000), 150), (true, (300, 9000), 7), (true, (4000, 600), 70)]
    {
        let (a, b) = (Lines::new(shape, by_column, 40, 1), gaussian(shape.1, width, 2));
        let (options, exact) = (Options::new().tol(1e-9), a.dense.dot(&b));
        assert!(relative_error(&multiply(a.matrix(false), &b, &options).unwrap().0, &exact) < 1e-14);
        let turned = multiply(b.t(), a.matrix(true).t(), &options).unwrap().0;
        assert!(relative_error(&turned.reversed_axes(), &exact) < 1e-14);
    }
    let (a, b) = (Lines::new((900, 200), false, 12, 3), Lines::new((200, 9000), false, 14, 4));
    let (rows, _) = multiply_sparse(a.matrix(false), b.matrix(true), &Options::new().tol(1e-9)).unwrap();
    assert!(relative_error(&filled_in(&rows), &a.dense.dot(&b.dense)) < 1e-14);
}

#[test]
fn neither_time_nor_memory_follows_the_declared_width() {
    let (width, far) = (i32::MAX as usize, i32::MAX - 1);
    let (places, options) = ([5, far, far, 9], Options::new().tol(1e-9));
    let x = Matrix::borrow_csr((3, width), &[0, 2, 3, 4], &places, &[1.0, 2.0, 3.0, 4.0]).unwrap();
    let (gram, report) = multiply_sparse(&x, x.t(), &options).unwrap();
    assert_eq!(
        (gram.values, gram.columns, report.route),
        (vec![5.0, 6.0, 6.0, 9.0, 16.0], vec![0, 1, 0, 1, 2], Some(RouteName::Sparse))
    );
    let ones = Matrix::borrow_csr((1, 3), &[0, 3], &[0, 1, 2], &[1.0; 3]).unwrap();
    let (sums, _) = multiply_sparse(ones, x, &options).unwrap();
    assert_eq!((sums.values, sums.columns), (vec![1.0, 4.0, 5.0], vec![5, 9, far as u32]));
}

#[test]
fn an_index_out_of_place_is_named_whatever_the_call() {
    let (dense, good) =
        (gaussian(3, 3, 1), Matrix::borrow_csr((3, 3), &[0, 1, 2, 3], &[0, 1, 2], &[1.0; 3]).unwrap());
    for (starts, positions, says) in [
        ([0, 1, 2, 3], [0, 3, 1], "indices[1] is 3"),
        ([0, 1, 2, 3], [0, 1, -1], "indices[2] is -1"),
        ([0, 2, 1, 3], [0, 1, 2], "indptr must rise"),
        ([0, 9, 2, 3], [0, 1, 2], "indptr[1] is 9"),
    ] {
        let bad = Matrix::borrow_csr((3, 3), &starts, &positions, &[1.0; 3]).unwrap();
        for bad in [bad.t(), bad] {
            let (tol, top) = (Options::new().tol(1e-3), Options::new().top(1));
            let mut out = Array::zeros((3, 3));
            let errors = [
                multiply(&bad, &dense, &tol).err(),
                matmul(&dense, &bad, &tol, Target::F64(out.view_mut())).err(),
                multiply(&bad, &good, &tol).err(),
                matmul_sparse(&bad, &good, &tol).err(),
                matmul_sparse(&good, &bad, &tol).err(),
                multiply(&bad, &dense, &Options::new().k(1)).err(),
                approxmm::largest(&bad, &dense, &top).err(),
                approxmm::judge(&dense, &dense, &bad, &tol).err(),
                approxmm::Prepared::new(&bad, &tol).err(),
                bad.to_array().err(),
            ];
            for error in errors.map(Option::unwrap) {
                assert!(error.kind() == ErrorKind::Input && error.to_string().contains(says), "{error}");
            }
        }
    }
}

#[test]
fn a_row_that_overlaps_the_next_is_refused_though_that_is_not_read() {
    let (mut starts, values) = (Vec::from_iter(0..=70_000), vec![1.0; 70_000]);
    let columns = starts[..70_000].to_vec();
    starts[11] = 20;
    let b = Matrix::borrow_csr((70_000, 70_000), &starts, &columns, &values).unwrap();
    let a = Matrix::borrow_csr((1, 70_000), &[0, 1], &[10], &[1.0]).unwrap();
    assert!(matmul_sparse(a, b, &Options::new().tol(1e-3)).unwrap_err().to_string().contains("indptr"));
}

#[test]
fn nan_is_refused_unless_no_entry_meets_it_and_there_is_no_report() {
    let (mut table, mut out, options) =
        (gaussian(4000, 20, 1), Array::zeros((1, 20)), Options::new().tol(1e-3));
    table[(7, 3)] = f64::NAN;
    let [misses, meets] =
        [&[8], &[7]].map(|term| Matrix::borrow_csr((1, 4000), &[0, 1], term, &[2.0]).unwrap());
    assert!(matmul(&misses, &table, &options, Target::F64(out.view_mut())).unwrap().is_none());
    assert_eq!(out.row(0), 2.0 * &table.row(8));
    let errors = [
        matmul(&meets, &table, &options, Target::F64(out.view_mut())).err(),
        multiply(&misses, &table, &options).err(),
    ];
    assert!(errors.iter().all(|error| error.as_ref().unwrap().to_string().contains("row 8, column 4")));
}

#[test]
fn sparse_terms_that_cancel_move_on_to_finer_sums() {
    let a = Matrix::borrow_csr((1, 3), &[0, 3], &[0, 1, 2], &[1e16, 1.0, -1e16]).unwrap();
    let (ones, options) = (Array2::<f64>::ones((3, 1)), Options::new().tol(1e-3));
    assert_eq!(multiply(&a, &ones, &options).unwrap().0[(0, 0)], 1.0);
    assert_eq!(multiply_sparse(&a, sparse(&ones), &options).unwrap().0.values, [1.0]);
}
