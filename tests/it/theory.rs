//! The paper's results, against brute force.

use approxmm::{Holds, Kernel, Method, Options, Weights, error_bound, multiply, select};
use ndarray::{Array1, Axis, array};
use proptest::prelude::*;

use crate::support::*;

fn weighted_sum(a: &Array, b: &Array, terms: &[usize], weights: &Array1<f64>) -> Array {
    (a.select(Axis(1), terms) * weights).dot(&b.select(Axis(0), terms))
}

fn close(x: f64, y: f64, scale: f64) -> bool {
    (x - y).abs() <= 1e-9 * scale
}

fn subset() -> impl Strategy<Value = Vec<usize>> {
    proptest::sample::subsequence(Vec::from_iter(0..9), 1..8)
}

proptest! {
    #![proptest_config(cases(40))]

    #[test]
    fn lemma_1_the_kernel_holds_the_inner_products_of_the_terms(seed: u64, terms in subset()) {
        let (a, b) = pair(5, 9, 6, seed);
        let kernel = Kernel::new(&a, &b).unwrap();
        for ((place, j), &entry) in kernel.rows(&terms).unwrap().indexed_iter() {
            prop_assert!(close(entry, (term(&a, &b, terms[place]) * term(&a, &b, j)).sum(), 100.0));
        }
        prop_assert!(close(kernel.diagonal()[3], norm(&term(&a, &b, 3)).powi(2), 100.0));
        let whole = kernel.rows(&Vec::from_iter(0..9)).unwrap();
        prop_assert!(close(whole.sum(), norm(&a.dot(&b)).powi(2), 100.0));
    }

    #[test]
    fn theorem_1_gives_the_projection_and_its_error(seed: u64, terms in subset()) {
        let (a, b) = pair(5, 9, 6, seed);
        let (kernel, least) = (Kernel::new(&a, &b).unwrap(), least_error(&a, &b, &terms));
        let c = weighted_sum(&a, &b, &terms, &kernel.optimal_weights(&terms).unwrap());
        prop_assert!(close(norm(&(a.dot(&b) - c)), least, 10.0));
        prop_assert!(close(kernel.squared_error(&terms).unwrap(), least * least, 100.0));

        let others = Vec::from_iter((0..9).filter(|i| !terms.contains(i)));
        let left_over = a.t().dot(&a) * b.dot(&b.t()) - kernel.nystrom(&terms).unwrap();
        let schur = left_over.select(Axis(0), &others).select(Axis(1), &others);
        prop_assert!(relative_error(&kernel.schur_complement(&terms).unwrap(), &schur) < 1e-9);
        prop_assert!(close(norm(&left_over.select(Axis(0), &terms)), 0.0, 100.0));
    }

    #[test]
    fn no_other_weights_beat_the_optimal_ones(seed: u64, k in 1..9usize, method in 0..8usize) {
        let (a, b) = pair(7, 9, 6, seed);
        let error = |weights| {
            let (c, _) = multiply(&a, &b, &at(k, TERM_METHODS[method]).weights(weights).seed(seed)).unwrap();
            relative_error(&c, &a.dot(&b))
        };
        for weights in [Weights::Nonnegative, Weights::Importance, Weights::Uniform, Weights::Power, Weights::None] {
            prop_assert!(error(Weights::Optimal) <= error(weights) + 1e-12, "{weights}");
        }
    }

    #[test]
    fn nonnegative_weights_are_the_best_of_every_support(seed: u64) {
        let (a, b) = pair(3, 12, 3, seed);
        let report = select(&a, &b, &at(6, Method::Uniform).weights(Weights::Nonnegative)).unwrap();
        let (chosen, kernel) = (report.indices.unwrap(), Kernel::new(&a, &b).unwrap());
        prop_assert!(report.coefficients.unwrap().iter().all(|&weight| weight >= 0.0));
        let supports = (1..64).map(|set| Vec::from_iter((0..6).filter(|i| set >> i & 1 == 1).map(|i| chosen[i])));
        let feasible = supports.filter(|terms| kernel.optimal_weights(terms).unwrap().iter().all(|&weight| weight >= 0.0));
        let least = feasible.map(|terms| least_error(&a, &b, &terms)).fold(norm(&a.dot(&b)), f64::min);
        prop_assert!(close(report.error.absolute, least, 100.0));
    }

    #[test]
    fn every_worst_case_bound_holds(seed: u64, k in 1..10usize, method in 0..8usize, offset in 0.0..3.0, rule in 0..3usize) {
        let (a, b) = pair(6, 10, 7, seed);
        let (a, b) = (with_columns_scaled(a + offset, |j| 0.8f64.powf(j)), b + offset);
        let options = at(k, TERM_METHODS[method]).weights([Weights::Optimal, Weights::Nonnegative, Weights::None][rule]);
        let truth = norm(&(multiply(&a, &b, &options).unwrap().0 - a.dot(&b)));
        let approxmm::Report { bounds, notes, .. } = error_bound(&a, &b, &options).unwrap();
        prop_assert!(!notes.iter().any(|note| note.contains("exact arithmetic")), "a bound was withdrawn: {notes:?}");
        prop_assert!(rule > 0 || bounds["schur_trace"].unwrap().applies);
        for (name, bound) in bounds.iter().map(|(name, bound)| (name, bound.unwrap())) {
            prop_assert!(!bound.applies || bound.holds != Holds::Always || truth <= bound.absolute * (1.0 + 1e-9), "{name}");
        }
    }

    #[test]
    fn the_error_vanishes_once_k_is_the_product_of_the_ranks(seed: u64, of_a in 1..4usize, of_b in 1..4usize) {
        let (a, b) = (of_rank(12, 20, of_a, seed), of_rank(20, 11, of_b, seed ^ 1));
        let error = |k, method| relative_error(&multiply(&a, &b, &at(k, method)).unwrap().0, &a.dot(&b));
        for method in TERM_METHODS.into_iter().filter(|&method| method != Method::Importance) {
            prop_assert!(error(of_a * of_b, method) < 1e-6, "{method}");
        }
        prop_assert!(of_a * of_b == 1 || error(of_a * of_b - 1, Method::Greedy) > 1e-6);
    }
}

#[test]
fn expected_bounds_hold_on_average_and_the_jl_bound_at_its_rate() {
    let (a, b) = pair(8, 10, 9, 5);
    let (a, seeds) = (with_columns_scaled(a, |j| 0.6f64.powf(j)), 300);
    let reports = |method| {
        let options = at(4, method).failure_probability(0.2);
        Vec::from_iter((0..seeds).map(|seed| error_bound(&a, &b, &options.clone().seed(seed)).unwrap()))
    };
    for (method, name) in [
        (Method::Determinantal, "determinantal_expected"),
        (Method::Determinantal, "majorization"),
        (Method::Importance, "importance_expected"),
    ] {
        let reports = reports(method);
        let bound = reports[0].bounds[name].unwrap();
        let mean_square =
            reports.iter().map(|report| report.error.absolute.powi(2)).sum::<f64>() / seeds as f64;
        assert!(bound.applies && mean_square.sqrt() <= bound.absolute, "{name}");
    }
    let beyond =
        reports(Method::Jl).into_iter().filter(|it| it.error.absolute > it.bounds["jl"].unwrap().absolute);
    assert!(beyond.count() as u64 <= seeds / 5);
}

#[test]
fn one_term_is_exact_when_all_are_collinear() {
    let (a, b) = (array![[1.0, 2.0, -3.0], [2.0, 4.0, -6.0]], array![[1.0, 1.0], [5.0, 5.0], [0.5, 0.5]]);
    let (c, report) = multiply(&a, &b, &at(1, Method::Greedy)).unwrap();
    assert_eq!(report.indices.unwrap(), [1]);
    assert!(close(report.coefficients.unwrap()[0], 0.95, 1.0) && relative_error(&c, &a.dot(&b)) < 1e-14);
}

#[test]
fn orthogonal_terms_keep_weight_one_and_lose_what_is_dropped() {
    let (a, b) = (Array::from_diag(&array![3.0, 12.0, 4.0]), Array::eye(3));
    let report = select(&a, &b, &at(1, Method::Greedy)).unwrap();
    assert_eq!((report.indices.unwrap(), report.coefficients.unwrap()), (vec![1], vec![1.0]));
    assert!(close(report.error.absolute, 5.0, 1.0) && close(report.error.relative, 5.0 / 13.0, 1.0));
    assert!(close(report.error.db, 20.0 * (5.0 / (13.0 * 3f64.sqrt())).log10(), 1.0));
}

#[test]
fn the_simple_weights_follow_their_formulas() {
    let (a, b) = pair(4, 8, 5, 3);
    let size = |i| norm(&term(&a, &b, i));
    let rules: [(Weights, &dyn Fn(usize) -> f64); 4] = [
        (Weights::None, &|_| 1.0),
        (Weights::Uniform, &|_| 8.0 / 3.0),
        (Weights::Power, &|i| 1.0 / (3.0 * size(i).powi(2)).sqrt()),
        (Weights::Importance, &|i| (0..8).map(size).sum::<f64>() / (3.0 * size(i))),
    ];
    for (weights, formula) in rules {
        let report = select(&a, &b, &at(3, Method::Power).weights(weights)).unwrap();
        let mut terms = report.indices.unwrap().into_iter().zip(report.coefficients.unwrap());
        assert!(terms.all(|(i, weight)| close(weight, formula(i), 1.0)), "{weights}");
    }
}

#[test]
fn the_sketches_are_unbiased_and_uniform_with_unit_weights_is_not() {
    let ((a, b), seeds) = (pair(4, 8, 4, 9), 1500);
    let bias_over_noise = |options: Options| {
        let errors = Vec::from_iter(
            (0..seeds).map(|seed| multiply(&a, &b, &options.clone().seed(seed)).unwrap().0 - a.dot(&b)),
        );
        let sum = errors.iter().fold(Array::zeros((4, 4)), |sum, error| sum + error);
        norm(&sum) / errors.iter().map(|error| norm(error).powi(2)).sum::<f64>().sqrt()
    };
    for method in [Method::Jl, Method::Importance, Method::Countsketch] {
        assert!(bias_over_noise(at(3, method)) < 2.0, "{method}");
    }
    assert!(bias_over_noise(at(3, Method::Uniform).weights(Weights::None)) > 10.0);
}

#[test]
fn forward_comes_near_the_best_subset_and_beats_greedy() {
    let ratios = |method| {
        Vec::from_iter((0..20).map(|seed| {
            let (a, b) = pair(6, 12, 6, seed);
            let (a, b) = (a + of_rank(6, 12, 1, seed + 50), b + of_rank(12, 6, 1, seed + 99));
            let subsets = (0..1u32 << 12).filter(|set| set.count_ones() == 3);
            let errors = subsets
                .map(|set| least_error(&a, &b, &Vec::from_iter((0..12).filter(|i| set >> i & 1 == 1))));
            select(&a, &b, &at(3, method)).unwrap().error.absolute / errors.fold(f64::MAX, f64::min)
        }))
    };
    let mean = |ratios: &[f64]| ratios.iter().sum::<f64>() / 20.0;
    let forward = ratios(Method::Forward);
    assert!(forward.iter().all(|ratio| (1.0 - 1e-9..1.25).contains(ratio)), "{forward:?}");
    assert!(mean(&forward) < 1.04 && mean(&ratios(Method::Greedy)) > 1.1, "{forward:?}");
}

#[test]
fn lowrank_comes_near_the_truncated_singular_values() {
    let values = Array1::from_iter((0..200).map(|i| 0.8f64.powi(i)));
    let (c, _) = multiply(&Array::from_diag(&values), &Array::eye(200), &at(10, Method::Lowrank)).unwrap();
    assert!((1.0..1.02).contains(&(relative_error(&c, &Array::from_diag(&values)) / 0.8f64.powi(10) + 1e-9)));
}

#[test]
fn determinantal_runs_a_chain_on_a_large_rank_deficient_kernel() {
    let (a, b) = (with_columns_scaled(of_rank(6, 1500, 2, 1), |j| 0.98f64.powf(j)), of_rank(1500, 6, 2, 2));
    let (c, report) = multiply(&a, &b, &at(9, Method::Determinantal)).unwrap();
    assert!(report.notes.iter().any(|note| note.contains("exchange chain")), "{:?}", report.notes);
    assert!(relative_error(&c, &a.dot(&b)) < 1e-8);
}
