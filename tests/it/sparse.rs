//! Sparse operands give what dense ones do, and stay sparse.

use approxmm::{Matrix, Method, Options, factorize, multiply};

use crate::encoders::matrix_market;
use crate::rational::{Exact, Truth};
use crate::sandbox::Sandbox;
use crate::support::*;

fn thinned(matrix: Array) -> Array {
    matrix.mapv(|entry| if entry.abs() > 1.3 { entry } else { 0.0 })
}

#[test]
fn every_method_agrees_with_its_dense_run() {
    let (a, b, folder) = (thinned(gaussian(40, 30, 1)), thinned(gaussian(35, 30, 2)), Sandbox::new());
    folder.write("a.mtx", matrix_market(&a)).write("b.mtx", matrix_market(&b));
    let (sparse_a, sparse_b) = (folder.read("a.mtx").unwrap(), folder.read("b.mtx").unwrap().t());
    let exact = Exact::product(&a, &b.t().to_owned());
    for method in all_methods() {
        // A sparse operand is never rounded.
        let on_dense = if SHORT_METHODS.contains(&method) { approxmm::Method::Exact } else { method };
        let (dense, _) = multiply(&a, b.t(), &at(6, on_dense)).unwrap();
        for (x, y) in
            [(&sparse_a, &sparse_b), (&Matrix::from(&a), &sparse_b), (&sparse_a, &Matrix::from(b.t()))]
        {
            let (c, report) = multiply(x, y, &at(6, method)).unwrap();
            assert!(relative_error(&c, &dense) < 1e-6, "{method}");
            Truth::of(&c, &exact).confirms(&report);
        }
    }
}

const HUGE_DIAGONAL: &str =
    "%%MatrixMarket matrix coordinate real general\n300000 300000 3\n1 1 4\n7 7 2\n300000 300000 0.001\n";

#[test]
fn a_huge_sparse_product_is_factored_and_never_formed() {
    let folder = Sandbox::new();
    let x = folder.write("x.mtx", HUGE_DIAGONAL).read("x.mtx").unwrap();
    let (factors, report) = factorize(&x, x.t(), &Options::new().tol(0.01).method(Method::Greedy)).unwrap();
    assert_eq!((factors.left.dim(), report.indices), ((300_000, 2), Some(vec![0, 6])));
    folder.run(2, "multiply --k 1 x.mtx x.mtx").says(&["300000×300000", "--factors"]);
}

#[test]
fn the_exact_product_of_sparse_files_is_written_sparse() {
    let folder = Sandbox::new();
    let run = folder.write("x.mtx", HUGE_DIAGONAL).run(0, "multiply --method exact x.mtx x.mtx --format mtx");
    assert_eq!(
        run.text().lines().skip(1).collect::<Vec<_>>(),
        ["300000 300000 3", "1 1 16.0", "7 7 4.0", "300000 300000 1e-6"]
    );
}
