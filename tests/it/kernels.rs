//! Kernel matrices against their definition, on every route.

use approxmm::{
    Dtype, KernelMatrix, Measure, Method, Options, Prepared, Profile, Report, RouteName, judge, multiply,
    nearest, select,
};
use ndarray::{Axis, concatenate, s};
use proptest::prelude::*;

use crate::sandbox::message;
use crate::support::*;

const PROFILES: [Profile; 5] =
    [Profile::Gaussian, Profile::Matern12, Profile::Matern32, Profile::Matern52, Profile::Cauchy];

fn formed(x: &Array, y: &Array, profile: Profile, scales: &[f64]) -> Array {
    Array::from_shape_fn((x.nrows(), y.nrows()), |(i, j)| {
        let square: f64 = (0..x.ncols())
            .map(|axis| ((x[(i, axis)] - y[(j, axis)]) / scales[axis % scales.len()]).powi(2))
            .sum();
        let [r, s, t] = [1.0, 3.0, 5.0].map(|factor: f64| (factor * square).sqrt());
        match profile {
            Profile::Gaussian => (-square / 2.0).exp(),
            Profile::Matern12 => (-r).exp(),
            Profile::Matern32 => (1.0 + s) * (-s).exp(),
            Profile::Matern52 => (1.0 + t + t * t / 3.0) * (-t).exp(),
            _ => 1.0 / (1.0 + square),
        }
    })
}

/// Within ±1, and denser near the faces.
fn cube(count: usize, dimension: usize, seed: u64) -> Array {
    gaussian(count, dimension, seed).mapv(|x| (3.0 * x).sin())
}

/// The report, once its bound is seen to hold and to meet the budget.
#[track_caller]
fn checked(
    (x, y): (&Array, &Array),
    (profile, scales): (Profile, &[f64]),
    v: &Array,
    options: &Options,
) -> Report {
    let (c, report) = multiply(KernelMatrix::between(x, y, profile, scales).unwrap(), v, options).unwrap();
    let rows = Vec::from_iter((0..x.nrows()).step_by(x.nrows().div_ceil(1500)));
    let exact = formed(&x.select(Axis(0), &rows), y, profile, scales).dot(v);
    let errors = c.select(Axis(0), &rows) - &exact;
    // The oracle rounds too.
    assert!(
        report.within_budget() && norm(&errors) <= report.error.absolute_upper + 1e-14 * norm(&exact),
        "{report:?}"
    );
    if let Some(upper) = report.error.worst_row.and_then(|row| row.upper) {
        let of_row = |matrix: &Array, row| norm(&matrix.select(Axis(0), &[row]));
        assert!(
            (0..rows.len()).all(|row| of_row(&errors, row) <= (upper + 1e-12) * of_row(&exact, row)),
            "{report:?}"
        );
    }
    report
}

proptest! {
    #![proptest_config(cases(60))]

    #[test]
    fn the_bound_holds_for_any_points_and_weights(
        m in prop::sample::select(vec![1, 70, 1100]), n in prop::sample::select(vec![1, 33, 1000]), p in 1..7usize,
        dimension in prop::sample::select(vec![1, 2, 3, 9, 45]), profile in 0..5usize, scale in prop::sample::select(vec![0.05, 0.3, 4.0]),
        tol in prop::sample::select(vec![0.1, 1e-3, 1e-8]), offset in prop::sample::select(vec![0.0, 1e6]), [per_row, is_same, is_positive]: [bool; 3], seed: u64,
    ) {
        let y = cube(n, dimension, seed) + offset;
        let x = if is_same { y.clone() } else { cube(m, dimension, !seed) + offset };
        let scales = Vec::from_iter((0..dimension).map(|axis| scale * (dimension as f64).sqrt() * (2 + axis % 2) as f64));
        let v = gaussian(n, p, seed ^ 1).mapv(|weight| if is_positive { weight.abs() } else { weight });
        checked((&x, &y), (PROFILES[profile], &scales), &v, &Options::new().tol(tol).per_row(per_row));
    }
}

#[test]
fn each_route_is_taken_where_it_is_cheapest() {
    let (x, v, options) = (cube(6000, 2, 1), gaussian(6000, 2, 2), Options::new().tol(1e-3));
    let wide = cube(1200, 50, 3);
    for (x, scale, route) in [
        (&x, 0.01, RouteName::NearTiles),
        (&x, 1.0, RouteName::Nystrom),
        (&wide, 3.0, RouteName::KernelTiles),
    ] {
        let v = v.slice(s![..x.nrows(), ..]).to_owned();
        assert_eq!(checked((x, x), (Profile::Gaussian, &[scale]), &v, &options).route, Some(route));
    }
}

/// Each weight has the sign of its entry's error in the first row, which is the worst that any weights can do.
#[test]
fn weights_that_follow_the_errors_of_landmarks_stay_within_the_bound() {
    let (x, options) = (cube(3000, 1, 1), Options::new().abs_tol(1.0));
    let (kernel, exact) =
        (KernelMatrix::new(&x, Profile::Cauchy, &[0.15]).unwrap(), formed(&x, &x, Profile::Cauchy, &[0.15]));
    let mut v = gaussian(3000, 1, 2).mapv(f64::signum);
    for _ in 0..4 {
        let (c, report) = multiply(&kernel, &v, &options).unwrap();
        let errors = c - exact.dot(&v);
        assert!(
            report.route == Some(RouteName::Nystrom) && norm(&errors) <= report.error.absolute_upper,
            "{report:?}"
        );
        v = errors.mapv(f64::signum);
    }
}

#[test]
fn outliers_twins_and_tails_keep_their_budgets() {
    let (mut x, options) = (gaussian(5000, 2, 1), Options::new().tol(1e-3));
    x.row_mut(17).fill(9.0);
    checked((&x, &x), (Profile::Gaussian, &[2.0]), &gaussian(5000, 1, 2), &options);

    let far = cube(600, 60, 3) + 3000.0;
    let twins = concatenate![Axis(0), far, &far + 1e-7];
    checked((&twins, &twins), (Profile::Matern12, &[0.5]), &gaussian(1200, 3, 4), &options);

    let line =
        Array::from_shape_fn((2000, 2), |(point, axis)| if axis == 0 { point as f64 / 800.0 } else { 0.0 });
    checked(
        (&line, &cube(3000, 2, 5)),
        (Profile::Gaussian, &[0.1]),
        &Array::ones((3000, 1)),
        &options.per_row(true),
    );
}

#[test]
fn a_product_that_underflows_is_never_called_accurate() {
    let (x, v) = (cube(40, 2, 1), Array::ones((40, 1)));
    let kernel = KernelMatrix::between(&x, &(&x + 100.0), Profile::Gaussian, &[1.0]).unwrap();
    for options in [
        Options::new().tol(0.1),
        Options::new().tol(0.1).per_row(true),
        Options::new().tol(0.1).method(Method::Exact),
    ] {
        assert!(message(multiply(&kernel, &v, &options)).contains("cannot be met"));
    }
    assert!(multiply(&kernel, &v, &Options::new().abs_tol(1e-100)).unwrap().1.within_budget());
    assert!(multiply(&kernel, &(v * 0.0), &Options::new().tol(0.1)).unwrap().1.within_budget());
}

#[test]
fn factors_are_certified_and_near_the_least_rank() {
    let (x, y) = (cube(500, 2, 1), cube(400, 2, 2) + 0.5);
    for (y, dtype) in [(&x, Dtype::F32), (&y, Dtype::F64)] {
        let (kernel, exact) = (
            KernelMatrix::between(&x, y, Profile::Gaussian, &[0.5]).unwrap(),
            formed(&x, y, Profile::Gaussian, &[0.5]),
        );
        let (factors, report) = kernel.factorize(&Options::new().tol(1e-4).dtype(dtype)).unwrap();
        assert_covers(&report, relative_error(&factors.left.dot(&factors.right), &exact));
        let least = approxmm::factorize(
            &exact,
            &Array::eye(y.nrows()),
            &Options::new().tol(1e-4).method(Method::Lowrank),
        )
        .unwrap()
        .1;
        assert!(report.error.upper <= 1e-4 && 4 * report.k.unwrap() <= 5 * least.k.unwrap(), "{report:?}");
        assert!(report.indices.unwrap().len() >= factors.left.ncols());
        assert_eq!(*y == x, factors.left.t() == factors.right);
        let (few, report) = kernel.factorize(&Options::new().k(5).tol(1e-4)).unwrap();
        assert_covers(&report, relative_error(&few.left.dot(&few.right), &exact));
        assert!(few.left.ncols() == 5 && !report.within_budget());
    }
}

#[test]
fn it_is_an_operand_of_every_function_on_either_side() {
    let (x, y, v) = (cube(300, 3, 1), cube(200, 3, 2), gaussian(200, 2, 3).mapv(f64::round));
    let (kernel, exact) = (
        KernelMatrix::between(&x, &y, Profile::Matern52, &[0.7]).unwrap(),
        formed(&x, &y, Profile::Matern52, &[0.7]),
    );
    let (options, product) = (Options::new().tol(1e-6), exact.dot(&v));
    let is_near = |found: approxmm::Result<(Array, Report)>, exact: &Array| {
        relative_error(&found.unwrap().0, exact) <= 1e-6
    };
    assert!(is_near(multiply(v.t(), kernel.t(), &options.clone().per_row(true)), &product.t().to_owned()));
    assert!(is_near(multiply(&kernel, sparse(&v), &options), &product));
    assert!(is_near(multiply(&kernel, Prepared::new(&v, &options).unwrap(), &options), &product));
    assert!(is_near(multiply(&kernel, kernel.t(), &options), &exact.dot(&exact.t())));
    assert!(judge(&kernel, &v, &product, &options).unwrap().within_budget());
    assert!(!judge(&kernel, &v, &(&product * 1.001), &options).unwrap().within_budget());
    let chosen = select(&kernel, &v, &Options::new().k(40)).unwrap();
    assert_eq!(chosen.indices, select(&exact, &v, &Options::new().k(40)).unwrap().indices);
}

#[test]
fn no_result_depends_on_earlier_calls_or_on_threads() {
    let (x, v) = (cube(5000, 2, 1), gaussian(5000, 1, 2));
    for scale in [0.02, 1.0] {
        let new = || KernelMatrix::new(&x, Profile::Gaussian, &[scale]).unwrap();
        let (used, options) = (new(), Options::new().tol(1e-2));
        multiply(&used, &v, &Options::new().tol(1e-4)).unwrap();
        let alone = rayon::ThreadPoolBuilder::new()
            .num_threads(1)
            .build()
            .unwrap()
            .install(|| multiply(new(), &v, &options));
        assert_eq!(multiply(&used, &v, &options).unwrap().0, alone.unwrap().0);
    }
}

#[test]
fn bad_input_is_refused_by_name() {
    let (mut x, options) = (cube(5, 3, 1), Options::new().tol(0.1));
    let new = |x: &Array, scales: &[f64]| KernelMatrix::new(x, Profile::Cauchy, scales);
    for scale in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(message(new(&x, &[1.0, scale, 1.0])).contains("--length-scale must be a positive number"));
    }
    assert!(message(new(&x, &[1.0, 2.0])).contains("has 2 numbers, but the points of x have 3"));
    assert!(message(KernelMatrix::between(&x, x.t(), Profile::Cauchy, &[1.0])).contains("those of y have 5"));
    let kernel = new(&x, &[1.0]).unwrap();
    assert!(
        message(multiply(&kernel, &x, &options.clone().measure(Measure::Cosine)))
            .contains("cannot take --measure cosine")
    );
    assert!(message(Prepared::new(&kernel, &options)).contains("cannot be prepared"));
    x[(3, 1)] = f64::NAN;
    assert!(message(new(&x, &[1.0])).starts_with("x: the entry at row 4, column 2"));
    assert!(message(multiply(&kernel, &x, &options)).starts_with("B: the entry at row 4, column 2"));
}

#[test]
fn boxes_find_the_neighbours_that_comparing_everything_does() {
    // Whole numbers make many ties, and some points repeat hundreds of times.
    for (corpus, top) in [
        (gaussian(3000, 3, 1), 7),
        ((gaussian(3000, 2, 2) * 1.5).round(), 40),
        (gaussian(3000, 1, 3) * 1e-170, 1),
    ] {
        let queries = corpus.slice(s![..150, ..]);
        for (skips, threshold) in [(false, None), (true, None), (false, Some(0.2))] {
            let options =
                Options::new().top(top).measure(Measure::Euclidean).skip_diagonal(skips).threshold(threshold);
            let found = nearest(queries, &corpus, &options).unwrap();
            for (row, query) in queries.rows().into_iter().enumerate() {
                let distance = |column: usize| norm(&(&corpus.row(column) - &query).insert_axis(Axis(0)));
                let square = |column: usize| {
                    ((&corpus.row(column) - &query) * if top == 1 { 1e170 } else { 1.0 }).pow2().sum()
                };
                let mut order = Vec::from_iter(
                    (0..3000)
                        .filter(|&column| !(skips && column == row))
                        .map(|column| (square(column), column)),
                );
                order.sort_by(|x, y| x.partial_cmp(y).unwrap());
                let wanted = order[..top].iter().map(|&(_, column)| {
                    if distance(column) <= threshold.unwrap_or(f64::MAX) { column as i64 } else { -1 }
                });
                assert!(found.indices.row(row).iter().copied().eq(wanted), "row {row} of {top}");
            }
        }
    }
}

#[test]
fn far_sets_of_points_get_their_factors_from_a_low_rank() {
    let x = cube(100, 2, 1) * 0.1;
    for offset in [5.0, 9.0, 20.0] {
        let (y, options) = (&x + offset, Options::new().k(3));
        let (factors, report) =
            KernelMatrix::between(&x, &y, Profile::Gaussian, &[1.0]).unwrap().factorize(&options).unwrap();
        let truth =
            relative_error(&factors.left.dot(&factors.right), &formed(&x, &y, Profile::Gaussian, &[1.0]));
        assert!(truth <= report.error.upper && report.error.upper < 0.01, "{truth}: {report:?}");
    }
}
