//! `compare`, its table and its pictures.

use approxmm::compare::{self, Study};
use approxmm::{Dtype, Method, Options, Weights, multiply};
use ndarray::array;

use crate::sandbox::Sandbox;
use crate::support::*;

#[test]
fn rows_hold_the_mean_of_what_multiply_gives() {
    let (a, b) = pair(20, 15, 18, 1);
    let study = Study::new().ks(&[2, 6]).methods(&[Method::Power, Method::Jl]).trials(3);
    let rows = compare::run(&a, &b, &study, &Options::new().seed(10)).unwrap().rows;
    assert_eq!(rows.len(), 4);
    for row in rows {
        let error = |seed| {
            relative_error(&multiply(&a, &b, &at(row.k, row.method).seed(seed)).unwrap().0, &a.dot(&b))
        };
        assert!((row.relative_error - (10..13).map(error).sum::<f64>() / 3.0).abs() < 1e-12);
        assert!(row.best_possible.unwrap() < row.relative_error && row.spread.unwrap() > 0.0);
    }
}

#[test]
fn speed_ups_are_over_a_product_in_the_precision_of_the_operands() {
    let (wide, study) =
        (gaussian(70, 70, 1), Study::new().ks(&[2]).methods(&[Method::Greedy, Method::Exact]));
    let narrow = wide.mapv(|entry| entry as f32);
    for (comparison, dtype) in [
        (compare::run(&narrow, &narrow, &study, &Options::new()), Dtype::F32),
        (compare::run(&narrow, narrow.t(), &study, &Options::new()), Dtype::F32),
        (compare::run(&narrow, &narrow, &study, &Options::new().dtype(Dtype::F64)), Dtype::F64),
        (compare::run(&narrow, &wide, &study, &Options::new()), Dtype::F64),
    ] {
        let comparison = comparison.unwrap();
        assert_eq!(comparison.reference_dtype, dtype);
        assert!(dtype == Dtype::F32 || comparison.reference_seconds == comparison.exact_seconds);
        assert!(comparison.rows.iter().all(|row| row.speedup == comparison.reference_seconds / row.seconds));
        assert_eq!(comparison.rows[1].seconds, comparison.exact_seconds);
    }
}

#[test]
fn the_best_error_is_the_tail_of_the_singular_values() {
    let (a, study) = (Array::from_diag(&array![12.0, 3.0, 4.0]), Study::new().ks(&[1]));
    let rows = compare::run(&a, &Array::eye(3), &study, &Options::new()).unwrap().rows;
    assert!((rows[0].best_possible.unwrap() - 5.0 / 13.0).abs() < 1e-14);
}

#[test]
fn the_papers_printed_weights_do_no_better_than_answering_zero() {
    let study = Study::new().ks(&[8]).methods(&[Method::Greedy]).weights(&[Weights::Power, Weights::Optimal]);
    let comparison = compare::paper(&study, &Options::new()).unwrap();
    // For Gaussian operands, ‖AB‖² is about ‖A‖²‖B‖²/n.
    assert!((comparison.rows[0].db + 10.0 * 15f64.log10()).abs() < 0.1);
    assert!(comparison.rows[1].db < comparison.rows[0].db - 4.0);
    assert_eq!(comparison.svg().matches("dB").count(), 3);
}

#[test]
fn the_table_is_aligned_and_ends_with_a_command_that_works() {
    let folder = Sandbox::with_fixtures("my data");
    let run = folder.run(0, "compare 'my data/a.npy' 'my data/a.npy' --transpose-a --tol 0.01 --plot p.svg");
    let lines = Vec::from_iter(run.text().lines());
    let rows = lines.iter().filter(|line| line.ends_with('×'));
    assert!(rows.clone().count() > 20 && rows.into_iter().all(|row| row.chars().count() == lines[0].len()));
    let command = lines.last().unwrap().strip_prefix("approxmm ").unwrap();
    assert_eq!(folder.run(0, command).json()["budget"]["met"], true);
    let svg = String::from_utf8(folder.bytes("p.svg")).unwrap();
    assert!(["<svg", "Error against time", "lowrank", "best possible"].iter().all(|part| svg.contains(part)));
}

#[test]
fn csv_has_a_row_for_each_method_weights_and_k() {
    let run = Sandbox::with_fixtures("")
        .run(0, "compare a.npy b.npy -k 2,4 --methods greedy,jl --weights none,optimal --format csv");
    let starts =
        Vec::from_iter(run.text().lines().map(|line| line.split(',').take(3).collect::<Vec<_>>().join(" ")));
    let expected = [
        "method weights k",
        "greedy none 2",
        "greedy none 4",
        "greedy optimal 2",
        "greedy optimal 4",
        "jl  2",
        "jl  4",
    ];
    assert_eq!(starts, expected);
}

#[test]
fn degenerate_products_are_compared_and_drawn() {
    for a in [Array::zeros((3, 3)), Array::ones((1, 1))] {
        let svg = compare::run(&a, &a, &Study::new(), &Options::new().tol(0.1)).unwrap().svg();
        assert!(svg.contains("</svg>") && !svg.contains("NaN"));
    }
}
