//! Each sampler's frequencies against its law, found by enumeration.

use std::collections::HashMap;

use ndarray::{Array2, Axis, array};

use super::{Pick, exchange};
use crate::random::{self, Purpose};
use crate::testing::{gaussian, product};

const DRAWS: u64 = 4000;
const N: usize = 6;

/// Six terms of unlike norms, two of them nearly parallel, and their Q by its definition.
fn operands() -> (Array2<f64>, Array2<f64>, Array2<f64>) {
    let mut a = gaussian(3, N, 1) * array![1.0, 1.4, 0.8, 1.2, 1.0, 0.9];
    let mut b = gaussian(N, 3, 2);
    let (column, row) = (&a.column(0) + 0.3, &b.row(0) - 0.3);
    a.column_mut(1).assign(&column);
    b.row_mut(1).assign(&row);
    let q = a.t().dot(&a) * b.dot(&b.t());
    (a, b, q)
}

/// By cofactor expansion.
fn determinant(q: &Array2<f64>) -> f64 {
    let minor = |j: usize| {
        let others = |skipped: usize| Vec::from_iter((0..q.nrows()).filter(|&i| i != skipped));
        determinant(&q.select(Axis(0), &others(0)).select(Axis(1), &others(j)))
    };
    if q.nrows() == 1 {
        q[(0, 0)]
    } else {
        (0..q.nrows()).map(|j| (-1f64).powi(j as i32) * q[(0, j)] * minor(j)).sum()
    }
}

type Law = Vec<(Vec<usize>, f64)>;

fn determinantal_law(q: &Array2<f64>, k: u32) -> Law {
    let subsets = (0..1u32 << N).filter(|set| set.count_ones() == k);
    let members = subsets.map(|set| Vec::from_iter((0..N).filter(|i| set >> i & 1 == 1)));
    members.map(|j| (j.clone(), determinant(&q.select(Axis(0), &j).select(Axis(1), &j)).max(0.0))).collect()
}

/// The law of two draws in order, from the weights of the first and of the second given the first.
fn ordered_law(first: impl Fn(usize) -> f64, second: impl Fn(usize, usize) -> f64) -> Law {
    let given = |i, j| second(i, j) / (0..N).map(|j| second(i, j)).sum::<f64>();
    (0..N * N).map(|at| (vec![at / N, at % N], first(at / N) * given(at / N, at % N))).collect()
}

/// Pearson's test, at five standard deviations of its statistic.
fn follows(law: &Law, draw: impl Fn(u64) -> Vec<usize>) -> bool {
    let mut counts = HashMap::new();
    (0..DRAWS).for_each(|seed| *counts.entry(draw(seed)).or_insert(0.0) += 1.0);
    let total: f64 = law.iter().map(|(_, weight)| weight).sum();
    let term = |(outcome, weight): &(Vec<usize>, f64)| {
        let expected = DRAWS as f64 * weight / total;
        (counts.remove(outcome).unwrap_or(0.0) - expected).powi(2) / expected.max(0.5)
    };
    let (statistic, freedom) = (law.iter().map(term).sum::<f64>(), law.len() as f64 - 1.0);
    counts.is_empty() && statistic < freedom + 5.0 * (2.0 * freedom).sqrt()
}

fn sorted(mut terms: Vec<usize>) -> Vec<usize> {
    terms.sort_unstable();
    terms
}

#[test]
fn determinantal_and_metropolis_follow_the_determinants_and_power_does_not() {
    let (a, b, q) = operands();
    let (product, law) = (product(&a, &b), determinantal_law(&q, 3));
    let fits =
        |method: Pick| follows(&law, |seed| sorted(method.picker(&product, seed).pick(3).unwrap().terms));
    assert!(fits(Pick::Determinantal));
    assert!(fits(Pick::Metropolis));
    assert!(!fits(Pick::Power));
}

#[test]
fn the_exchange_chain_forgets_its_start_and_follows_the_determinants() {
    let (a, b, q) = operands();
    let product = product(&a, &b);
    let run =
        |seed| exchange::run(&product, vec![0, 1, 2], &mut random::stream(seed, Purpose::Chain, [0, 0]));
    assert!(follows(&determinantal_law(&q, 3), |seed| sorted(run(seed).unwrap().terms)));
}

#[test]
fn determinantal_never_takes_both_of_two_equal_terms() {
    let (mut a, mut b, _) = operands();
    let (column, row) = (a.column(2).to_owned(), b.row(2).to_owned());
    a.column_mut(4).assign(&column);
    b.row_mut(4).assign(&row);
    let product = product(&a, &b);
    for (seed, method) in (0..300).zip([Pick::Determinantal, Pick::Metropolis].into_iter().cycle()) {
        let terms = method.picker(&product, seed).pick(4).unwrap().terms;
        assert!(!(terms.contains(&2) && terms.contains(&4)), "{method:?} took {terms:?}");
    }
}

#[test]
fn each_sequential_sampler_follows_its_own_law() {
    let (a, b, q) = operands();
    let (product, power) = (product(&a, &b), |i: usize| q[(i, i)]);
    let laws = [
        (Pick::Uniform, ordered_law(|_| 1.0, |i, j| f64::from(i != j))),
        (Pick::Power, ordered_law(power, |i, j| f64::from(i != j) * power(j))),
        (Pick::Importance, ordered_law(|i| power(i).sqrt(), |_, j| power(j).sqrt())),
        (Pick::Pivoted, ordered_law(power, |i, j| (power(j) - q[(i, j)].powi(2) / power(i)).max(0.0))),
    ];
    for (method, _) in &laws {
        for (owner, law) in &laws {
            let fits = follows(law, |seed| method.picker(&product, seed).pick(2).unwrap().terms);
            assert_eq!(fits, method == owner, "{method:?} against the law of {owner:?}");
        }
    }
}
