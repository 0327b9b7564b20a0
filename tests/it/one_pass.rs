//! Limits from norms, on inputs that are built to defeat them.

use approxmm::{Dtype, Method, Options, Report, RouteName, multiply};
use ndarray::{Axis, ShapeBuilder, concatenate, s};

use crate::rational::{Exact, Truth};
use crate::sandbox::{Sandbox, message};
use crate::support::*;

fn is_of_one_pass(report: &Report) -> bool {
    matches!(report.route, Some(RouteName::Tiny | RouteName::Vectors | RouteName::OnePass))
}

fn awkward_pairs(m: usize, n: usize, p: usize) -> Vec<(Array, Array)> {
    let (a, b) = pair(m, n, p, 1);
    let two_levels = |x: &Array| x.mapv(|x| if x > 0.0 { 1.0 } else { 0.3 });
    let (half_a, half_b) = (a.slice(s![.., ..n / 2]), b.slice(s![..n / 2, ..]));
    let with_outliers =
        Array::from_shape_fn((m, n), |(i, l)| a[(i, l)] * if i % n == l { 300.0 } else { 1.0 });
    // After the first term, each is just under half of the sum's last bit in f32, and is lost.
    let all_lost = Array::from_shape_fn((m, n), |(_, l)| if l == 0 { 1.0 } else { 0.999 * 0.5f64.powi(12) });
    vec![
        (a.row(0).broadcast((m, n)).unwrap().to_owned(), b.clone()),
        (two_levels(&a), two_levels(&b)),
        (all_lost.clone(), all_lost.row(0).broadcast((p, n)).unwrap().t().to_owned()),
        (concatenate![Axis(1), half_a, half_a], concatenate![Axis(0), half_b, &half_b * -0.9]),
        (with_outliers, b.clone()),
        (with_columns_scaled(a.clone(), |l| 1.5f64.powf(l % 20.0)), b.clone()),
        (&a * 1e-22, &b * 1e-20),
        (&a * 1e18, &b * 1e17),
    ]
}

fn in_fortran_order(matrix: &Array) -> Array {
    let mut copy = Array::zeros(matrix.dim().f());
    copy.assign(matrix);
    copy
}

#[test]
fn every_arithmetic_keeps_its_limit_in_exact_arithmetic() {
    let mut methods = Vec::new();
    for (m, n, p) in [(3, 6, 5), (1, 9000, 1), (70, 300, 2), (5, 100, 270), (97, 70, 101), (20, 1100, 24)] {
        for (a, b) in awkward_pairs(m, n, p) {
            let (product, other_order) = (Exact::product(&a, &b), [&a, &b].map(in_fortran_order));
            for (place, tol) in [0.3, 1e-2, 1e-4, 1e-5, 1e-11].into_iter().enumerate() {
                let (a, b) = if place % 2 == 0 { (&a, &b) } else { (&other_order[0], &other_order[1]) };
                let dtype = if place < 3 && norm(a) > 1.0 { Dtype::F32 } else { Dtype::F64 };
                let (c, report) = multiply(a, b, &Options::new().tol(tol).dtype(dtype)).unwrap();
                Truth::of(&c, &product).confirms(&report);
                methods.extend(report.method.filter(|_| is_of_one_pass(&report)));
            }
        }
    }
    assert!(methods.contains(&Method::Single) && methods.contains(&Method::Exact), "{methods:?}");
}

#[test]
fn a_product_whose_squares_underflow_keeps_its_absolute_limit() {
    for (size, dtype) in [(1e-13, Dtype::F32), (1e-10, Dtype::F32), (1e-90, Dtype::F64)] {
        let (a, b) = pair(100, 100, 100, 5);
        let (a, b) = (a * size, b * size);
        let (c, report) = multiply(&a, &b, &Options::new().abs_tol(1e-3 * size * size).dtype(dtype)).unwrap();
        Truth::of(&c, &Exact::product(&a, &b)).confirms(&report);
        assert!(report.within_budget() && report.error.relative < 1e-5, "{report:?}");
    }
}

/// The rounding of the oracle, in f64, is a billionth of these errors.
#[test]
fn dither_keeps_its_limit_on_awkward_data() {
    with_quick_integers(|| {
        let (mut dithered, mut runs) = (0, 0);
        for (m, n, p) in [(301, 260, 333), (130, 1500, 140)] {
            for (a, b) in awkward_pairs(m, n, p) {
                let (product, gram) = (a.dot(&b), a.dot(&a.t()));
                for options in [0.3, 1e-2].map(|tol| Options::new().tol(tol)) {
                    let (c, report) = multiply(&in_fortran_order(&a), &b, &options).unwrap();
                    let (square, of_square) = multiply(&a, a.t(), &options).unwrap();
                    assert_covers(&report, relative_error(&c, &product));
                    assert_covers(&of_square, relative_error(&square, &gram));
                    assert!(square == square.t() && report.within_budget() && of_square.within_budget());
                    dithered +=
                        usize::from(is_of_one_pass(&report) && report.error.failure_probability > 0.0);
                    runs += 1;
                }
            }
        }
        assert!(dithered > runs / 3, "{dithered} of {runs}");
    });
}

#[test]
fn dither_has_no_bias_and_half_its_limit_would_miss() {
    with_quick_integers(|| {
        const SEEDS: u64 = 40;
        const RISK: f64 = 0.1;
        /// At that risk, more misses than this have a probability below 1%.
        const MOST_MISSES: usize = 9;

        // Rounding to the nearest would move all entries of one level the same way.
        let (a, b) = pair(300, 200, 300, 2);
        let [a, b] = [a, b].map(|x| x.mapv(|x| x.signum() * if x.abs() > 1.0 { 1.0 } else { 0.3 }));
        let (product, mut sum_of_errors, mut sizes) = (a.dot(&b), Array::zeros((300, 300)), Vec::new());
        for seed in 0..SEEDS {
            let (c, report) =
                multiply(&a, &b, &Options::new().tol(0.1).failure_probability(RISK).seed(seed)).unwrap();
            assert!(report.method == Some(Method::Int8) && is_of_one_pass(&report), "{report:?}");
            sizes.push((norm(&(&c - &product)), report.error.absolute_upper));
            sum_of_errors += &(c - &product);
        }
        let misses = |part: f64| sizes.iter().filter(|(error, limit)| *error > part * limit).count();
        assert!(misses(1.0) <= MOST_MISSES && misses(0.5) > MOST_MISSES, "{sizes:?}");
        // Independent errors with no bias add in squares.
        let in_squares = sizes.iter().map(|(error, _)| error * error).sum::<f64>().sqrt();
        assert!((norm(&sum_of_errors) / in_squares - 1.0).abs() < 0.03);
    });
}

const SHAPES: [(usize, usize, usize); 8] = [
    (4, 4, 4),
    (1, 200_000, 1),
    (1, 700, 900),
    (20_000, 13, 1),
    (9, 600, 1300),
    (5000, 70, 40),
    (40, 9000, 50),
    (333, 600, 290),
];

#[test]
fn threads_change_no_bit() {
    let folder = Sandbox::new();
    for (m, n, p) in SHAPES {
        let (a, b) = pair(m, n, p, 3);
        folder.save("a.npy", &a).save("b.npy", &b);
        for tol in [5e-2, 1e-4, 1e-9] {
            let (c, report) = multiply(&a, &b, &Options::new().tol(tol)).unwrap();
            assert!(is_of_one_pass(&report) && relative_error(&c, &a.dot(&b)) <= tol, "{report:?}");
            for threads in [1, 3] {
                folder.run(0, &format!("multiply --tol {tol} --threads {threads} a.npy b.npy -o c.npy"));
                assert!(folder.load("c.npy") == c, "{m}×{n}×{p} at {tol} on {threads} threads");
            }
        }
    }
}

#[test]
fn a_value_that_is_not_finite_gets_the_error_of_every_other_route() {
    for (m, n, p) in SHAPES {
        for (side, value, tol) in [(0, f64::NAN, 5e-2), (1, f64::INFINITY, 1e-3), (1, f64::NAN, 1e-9)] {
            let mut sides: [Array; 2] = pair(m, n, p, 4).into();
            let (rows, columns) = sides[side].dim();
            sides[side][(rows * 2 / 3, columns * 2 / 3)] = value;
            let [ours, exact] = [Options::new().tol(tol), Options::new().method(Method::Exact)]
                .map(|options| message(multiply(&sides[0], &sides[1], &options)));
            assert_eq!(ours, exact);
        }
    }
}

#[test]
fn each_row_keeps_its_bound_in_one_pass_and_weak_rows_are_computed_again() {
    with_quick_integers(|| {
        let mut methods = Vec::new();
        for (m, n, p) in
            [(5, 6, 4), (900, 40, 1), (2, 300, 200), (400, 600, 150), (3000, 60, 5), (9, 300, 400)]
        {
            for (mut a, b) in awkward_pairs(m, n, p) {
                a.row_mut(m / 2).fill(0.0);
                // This row all but cancels against the first column, which is all that there is if p is 1.
                let along = a.row(0).dot(&b.column(0)) / b.column(0).dot(&b.column(0));
                a.row_mut(0).scaled_add(-0.9999 * along, &b.column(0));
                let product = a.dot(&b);
                for tol in [0.5, 1e-2, 1e-4] {
                    let (c, report) = multiply(&a, &b, &Options::new().tol(tol).per_row(true)).unwrap();
                    let of_row =
                        |row| relative_error(&c.select(Axis(0), &[row]), &product.select(Axis(0), &[row]));
                    let upper = report.error.worst_row.unwrap().upper.unwrap();
                    // The oracle rounds too.
                    assert!(upper <= tol && (0..m).all(|row| of_row(row) <= upper + 1e-9), "{report:?}");
                    assert!(relative_error(&c, &product) <= report.error.upper + 1e-13, "{report:?}");
                    methods.extend(report.method.filter(|_| is_of_one_pass(&report)));
                }
            }
        }
        assert!(
            [Method::Int16, Method::Single, Method::Exact].iter().all(|it| methods.contains(it)),
            "{methods:?}"
        );
    });
}

#[test]
fn a_view_with_gaps_gives_the_bits_of_its_copy() {
    for (m, n, p) in SHAPES.into_iter().filter(|&(_, n, _)| n < 10_000) {
        let (a, b) = (gaussian(2 * m, n + 1, 1), in_fortran_order(&gaussian(n + 3, p, 2)));
        let (a, b) = (a.slice(s![..;2, 1..]), b.slice(s![2..n + 2, ..]));
        let copies = (a.as_standard_layout().into_owned(), in_fortran_order(&b.to_owned()));
        for options in [Options::new().tol(1e-2), at(2, Method::Greedy), Options::new().method(Method::Exact)]
        {
            assert_eq!(
                multiply(a, b, &options).unwrap().0,
                multiply(&copies.0, &copies.1, &options).unwrap().0
            );
        }
    }
}
