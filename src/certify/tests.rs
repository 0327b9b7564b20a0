//! The intervals from probes, on matrices small enough to try thousands of seeds.

use ndarray::{Array2, Axis};

use super::tail::Response;
use super::{Certifier, Given, Probes, Share};
use crate::testing::{gaussian, norm, product};
use crate::{Evidence, Options};

const SEEDS: u64 = 2000;

/// Errors of rank one, of a few equal directions, and flat.
fn errors() -> [Array2<f64>; 3] {
    [
        gaussian(30, 1, 3).dot(&gaussian(1, 30, 4)),
        gaussian(30, 3, 3).dot(&gaussian(3, 30, 4)),
        Array2::eye(30),
    ]
}

#[test]
fn the_norm_of_a_matrix_is_covered_at_the_stated_rate_and_not_by_far() {
    for error in errors() {
        for (count, risk) in [(2, 0.5), (8, 0.5), (32, 0.2)] {
            let misses = (0..SEEDS).filter(|&seed| {
                let span = Response::of(error.dot(&Probes::block(seed, 30, 0..count)).view()).norm(0.0, risk);
                !(span.lower..=span.upper).contains(&norm(&error))
            });
            let rate = misses.count() as f64 / SEEDS as f64;
            assert!(rate <= risk, "{count} probes missed at a rate of {rate}");
            // Rank one is the case that the bound is tight for, so there the test has teeth.
            assert!(rate > 0.02 * risk || error != errors()[0], "{count} probes never missed");
        }
    }
}

#[test]
fn the_reported_interval_covers_the_true_error_at_the_stated_rate() {
    let (a, b, risk) = (gaussian(30, 10, 1), gaussian(10, 30, 2), 0.3);
    let (product, exact) = (product(&a, &b), a.dot(&b));
    for (error, size) in errors().iter().flat_map(|error| [(error, 1e-3), (error, 2.0)]) {
        let c = &exact + error * (size * norm(&exact) / norm(error));
        let answer = Given::new(&product, (&c).into()).unwrap();
        let misses = (0..SEEDS / 4).filter(|&seed| {
            let (options, first) = (Options::new().seed(seed), Probes::draw(&product, seed, 0..8).unwrap());
            let share = Share::of_run(&options.clone().failure_probability(risk)).for_one_answer();
            let found = Certifier::new(&product, &options, Some(first)).settle(&answer, &share).unwrap();
            assert_eq!(found.kind, Evidence::Estimate);
            !(found.relative.lower..=found.relative.upper).contains(&size)
        });
        assert!(misses.count() as f64 <= risk * (SEEDS / 4) as f64);
    }
}

#[test]
fn a_flat_error_gets_a_narrower_interval_than_one_of_rank_one() {
    let width = |error: Array2<f64>| {
        let span = Response::of(error.dot(&Probes::block(0, 400, 0..32)).view()).norm(0.0, 1e-6);
        span.upper / span.lower
    };
    let (flat, spiked) = (width(Array2::eye(400)), width(Array2::ones((400, 400))));
    assert!(1.5 * flat < spiked, "{flat} against {spiked}");
}

#[test]
fn the_limit_for_all_rows_at_once_holds_at_the_stated_rate_and_not_by_far() {
    const RISK: f64 = 0.9;
    let (a, b) = (gaussian(30, 10, 1), gaussian(10, 30, 2));
    let (mut product, exact) = (product(&a, &b), a.dot(&b));
    product.weigh_rows().unwrap();
    // Every row is off by the same amount in the same direction, so the probes flatter all or none.
    let lengths = exact.map_axis(Axis(1), |row| row.dot(&row).sqrt()).insert_axis(Axis(1));
    let c = &exact + lengths * 1e-3 / 30f64.sqrt();
    let answer = Given::new(&product, (&c).into()).unwrap();
    let limits = Vec::from_iter((0..SEEDS).map(|seed| {
        let options = Options::new().tol(1.0).per_row(true).seed(seed).failure_probability(RISK);
        let certifier = Certifier::new(&product, &options, Some(Probes::draw(&product, seed, 0..8).unwrap()));
        let share = Share::of_run(&options).for_one_answer();
        certifier.measure(&answer, &share).unwrap().rows.worst_row().unwrap().upper.unwrap()
    }));
    let below = |limit: f64| limits.iter().filter(|&&upper| upper < limit).count() as f64;
    /// One tail of one row: 0.9 · ½ of the risk for the measurement, half for the rows, and 4 · 30 events.
    const OF_ONE_TAIL: f64 = RISK * 0.45 * 0.5 / 120.0;
    assert!(below(1e-3) <= OF_ONE_TAIL * SEEDS as f64 && below(2e-3) > 0.0, "{} misses", below(1e-3));
}
