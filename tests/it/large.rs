//! The values of products that are read in several panels, written in several slabs, or written twice.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use approxmm::{Method, Options, multiply};
use ndarray::{Array2, ShapeBuilder};

use crate::sandbox::Sandbox;
use crate::support::*;

/// Integers from −8 to 7 with no period, whose products are exact even in f32.
fn small_integer((i, j): (usize, usize)) -> i8 {
    let mixed = ((i as u64) << 32 | j as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 60) as i8 - 8
}

fn integers(rows: usize, columns: usize) -> Array {
    Array2::from_shape_fn((rows, columns), small_integer).mapv(f64::from)
}

/// `options`, and a count of the steps in forming the product whose fraction done is `counted`.
fn counting(options: Options, counted: fn(f64) -> bool) -> (Options, impl Fn() -> usize) {
    let count = Arc::new(AtomicUsize::new(0));
    let seen = count.clone();
    let options = options.progress(move |activity, done| {
        seen.fetch_add(
            usize::from(activity == "forming the product" && done.is_some_and(counted)),
            Ordering::Relaxed,
        );
    });
    (options, move || count.load(Ordering::Relaxed))
}

#[test]
fn every_slab_of_a_product_lands_in_its_place() {
    // Over 64 MiB, so that both buffers are used again.
    let (a, b) = (integers(4201, 3), integers(3, 2051));
    let exact = a.dot(&b);
    for method in [Method::Exact, Method::Single, Method::Greedy, Method::Lowrank] {
        let (options, slabs) = counting(at(3, method), |done| done < 1.0);
        let (c, report) = multiply(&a, &b, &options).unwrap();
        assert!(slabs() >= 3 && report.error.upper < 1e-6, "{} slabs: {report:?}", slabs());
        assert!(c.iter().zip(&exact).all(|(x, y)| (x - y).abs() < 1e-9), "{method}");
    }
    let folder = Sandbox::new();
    folder.save("a.npy", &a).save("b.npy", &b);
    for method in ["exact", "greedy"] {
        folder.run(0, &format!("multiply --method {method} --k 3 a.npy b.npy -o c.npy"));
        assert!(folder.load("c.npy") == exact, "{method}");
    }
}

#[test]
fn every_panel_of_an_operand_counts_once() {
    let (m, n) = (4200, 4100);
    assert!(m * n > 1 << 24);
    let b = integers(n, 2);
    let row = |i| (0..n).map(move |l| f64::from(small_integer((i, l))));
    let exact = Array::from_shape_fn((m, 2), |(i, j)| row(i).zip(b.column(j)).map(|(x, y)| x * y).sum());
    for by_column in [false, true] {
        let a = Array2::from_shape_fn((m, n).set_f(by_column), small_integer);
        for method in [Method::Exact, Method::Lowrank] {
            let (c, _) = multiply(&a, &b, &at(2, method)).unwrap();
            let (transposed, _) = multiply(b.t(), a.t(), &at(2, method)).unwrap();
            assert!(relative_error(&c, &exact) < 1e-12, "{method}");
            assert!(relative_error(&transposed.reversed_axes(), &exact) < 1e-12, "{method}");
        }
        // The norms of the terms come from the same pass.
        let (c, report) = multiply(&a, &b, &at(1, Method::Greedy)).unwrap();
        let power = |l: usize| {
            let squares: i32 = a.column(l).iter().map(|&x| i32::from(x).pow(2)).sum();
            f64::from(squares) * b.row(l).dot(&b.row(l))
        };
        let strong = (0..n).filter(|&l| b.row(l).dot(&b.row(l)) > 100.0);
        assert_eq!(power(report.indices.as_ref().unwrap()[0]), strong.map(power).fold(0.0, f64::max));
        assert_covers(&report, relative_error(&c, &exact));
    }
}

/// Tempts `auto` with f32 by its forecast, and is then missed in f32.
const TEMPTING_TOL: f64 = 2e-6;

/// Each entry is one large term and many that are each below half a step of it, so f32 drops them.
fn absorbed_in_f32() -> (Array, Array) {
    const SIDE: usize = 900;
    let a = Array::from_shape_fn((SIDE, SIDE), |(i, j)| if i == j { 1.0 } else { 2f64.powi(-25) });
    (a, integers(SIDE, SIDE) / 16.0 + 1.5)
}

#[test]
fn auto_replaces_a_product_in_memory_that_missed_the_budget() {
    let (a, b) = absorbed_in_f32();
    let (options, starts) = counting(Options::new().tol(TEMPTING_TOL), |done| done == 0.0);
    let (c, report) = multiply(&a, &b, &options).unwrap();
    assert!(starts() >= 2 && report.within_budget(), "{} starts: {report:?}", starts());
    assert_eq!(report.method, Some(Method::Exact));
    assert!(c == a.dot(&b));
}

#[test]
fn auto_rewinds_a_file_and_holds_back_a_pipe() {
    let ((a, b), folder) = (absorbed_in_f32(), Sandbox::new());
    folder.save("a.npy", &a).save("b.npy", &b);
    for name in ["c.npy", "c.csv"] {
        folder.run(0, &format!("multiply --method exact a.npy b.npy -o {name}"));
        let (once, auto) = (folder.bytes(name), format!("multiply --tol {TEMPTING_TOL} a.npy b.npy"));
        folder.write(name, "old").run(0, &format!("{auto} -o {name}"));
        assert!(folder.bytes(name) == once && folder.load(name) == a.dot(&b), "{name}");
        assert!(folder.run(0, &format!("{auto} --format {}", &name[2..])).stdout == once, "{name}");
    }
    folder.run(0, &format!("multiply --tol {TEMPTING_TOL} a.npy b.npy -o c.npy.gz"));
    assert!(folder.load("c.npy.gz") == a.dot(&b));
}
