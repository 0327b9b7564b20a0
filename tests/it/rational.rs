//! Exact arithmetic. Every float is an integer times a power of two, and so are sums and products.

use std::cmp::Ordering;

use approxmm::Report;
use ndarray::{Array2, Zip, array};
use num_bigint::BigInt;

use crate::support::Array;

/// The matrix `integers` · 2^`exponent`.
#[derive(Clone, Debug)]
pub struct Exact {
    integers: Array2<BigInt>,
    exponent: i64,
}

/// A finite `value` as an odd integer, or zero, and the power of two that multiplies it.
fn decomposed(value: f64) -> (i64, i64) {
    assert!(value.is_finite(), "{value} is no rational number");
    let (biased, fraction) = ((value.to_bits() >> 52 & 0x7ff) as i64, (value.to_bits() % (1 << 52)) as i64);
    let integer = if biased == 0 { fraction } else { fraction + (1 << 52) };
    if integer == 0 {
        return (0, 0);
    }
    let zeros = integer.trailing_zeros();
    ((integer >> zeros) * value.signum() as i64, biased.max(1) - 1075 + i64::from(zeros))
}

impl Exact {
    pub fn of(matrix: &Array) -> Self {
        let parts = matrix.mapv(decomposed);
        let exponent = parts.fold(0, |least, part| least.min(part.1));
        Self {
            integers: parts.mapv(|(integer, power)| BigInt::from(integer) << (power - exponent)),
            exponent,
        }
    }

    pub fn of_integers<T: Copy + Into<BigInt>>(matrix: &Array2<T>) -> Self {
        Self { integers: matrix.mapv(T::into), exponent: 0 }
    }

    pub fn product(a: &Array, b: &Array) -> Self {
        Self::of(a).times(&Self::of(b))
    }

    pub fn times(&self, other: &Self) -> Self {
        let (a, b) = (&self.integers, &other.integers);
        let entry = |(i, j)| a.row(i).iter().zip(b.column(j)).map(|(x, y)| x * y).sum();
        let integers = Array2::from_shape_fn((a.nrows(), b.ncols()), entry);
        Self { integers, exponent: self.exponent + other.exponent }
    }

    pub fn minus(&self, other: &Self) -> Self {
        let exponent = self.exponent.min(other.exponent);
        let integers = Zip::from(&self.integers)
            .and(&other.integers)
            .map_collect(|x, y| (x << (self.exponent - exponent)) - (y << (other.exponent - exponent)));
        Self { integers, exponent }
    }

    pub fn row(&self, row: usize) -> Self {
        Self { integers: self.integers.slice(ndarray::s![row..=row, ..]).to_owned(), exponent: self.exponent }
    }

    pub fn norm(&self) -> Norm {
        Norm { square: self.integers.iter().map(|x| x * x).sum(), exponent: self.exponent }
    }
}

/// The number √`square` · 2^`exponent`.
#[derive(Clone, Debug)]
pub struct Norm {
    square: BigInt,
    exponent: i64,
}

impl Norm {
    pub fn of(value: f64) -> Self {
        Exact::of(&array![[value]]).norm()
    }

    pub fn times(&self, factor: f64) -> Self {
        let factor = Self::of(factor);
        Self { square: &self.square * factor.square, exponent: self.exponent + factor.exponent }
    }

    /// The quotient, to about 15 digits.
    pub fn over(&self, other: &Self) -> f64 {
        let [(x, x_power), (y, y_power)] = [self, other].map(|norm| {
            let dropped = norm.square.bits().saturating_sub(62) / 2;
            let leading = u64::try_from(&norm.square >> (2 * dropped)).unwrap();
            ((leading as f64).sqrt(), norm.exponent + dropped as i64)
        });
        let half = ((x_power - y_power) as f64 / 2.0).exp2();
        if x == 0.0 { 0.0 } else { x / y * half * half }
    }
}

impl PartialOrd for Norm {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        let least = self.exponent.min(other.exponent);
        let [x, y] = [self, other].map(|norm| &norm.square << (2 * (norm.exponent - least)));
        Some(x.cmp(&y))
    }
}

impl PartialEq for Norm {
    fn eq(&self, other: &Self) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

/// The norms of AB − C and of AB.
pub struct Truth {
    pub error: Norm,
    pub product: Norm,
}

impl Truth {
    pub fn new(c: &Exact, product: &Exact) -> Self {
        Self { error: product.minus(c).norm(), product: product.norm() }
    }

    pub fn of(c: &Array, product: &Exact) -> Self {
        Self::new(&Exact::of(c), product)
    }

    pub fn relative(&self) -> f64 {
        self.error.over(&self.product)
    }

    pub fn absolute(&self) -> f64 {
        self.error.over(&Norm::of(1.0))
    }

    /// The first claim of `report` that is false, with no allowance for rounding.
    pub fn refutes(&self, report: &Report) -> Option<&'static str> {
        let within = |limit: f64, unit: &Norm| limit == f64::INFINITY || self.error <= unit.times(limit);
        let (relative, absolute) = (|x| within(x, &self.product), |x| within(x, &Norm::of(1.0)));
        let above = |limit: f64| match limit {
            f64::INFINITY => self.product == Norm::of(0.0) && self.error > self.product,
            _ => self.product.times(limit) <= self.error,
        };
        let verdict = report.budget.is_none_or(|budget| {
            !budget.met
                || budget.per_row
                || budget.tol.is_some_and(relative)
                || budget.abs_tol.is_some_and(absolute)
        });
        let claims = [
            ("upper", relative(report.error.upper)),
            ("lower", above(report.error.lower)),
            ("absolute_upper", absolute(report.error.absolute_upper)),
            ("met", verdict),
        ];
        claims.into_iter().find(|(_, holds)| !holds).map(|(claim, _)| claim)
    }

    #[track_caller]
    pub fn confirms(&self, report: &Report) {
        if let Some(claim) = self.refutes(report) {
            let (relative, absolute) = (self.relative(), self.absolute());
            panic!("`{claim}` is false for an error of {relative:e} ({absolute:e} absolute): {report:?}");
        }
    }
}

/// Asserts what a report under a budget for each row claims of the rows, with no allowance for rounding.
#[track_caller]
pub fn confirm_rows(c: &Exact, product: &Exact, report: &Report) {
    let (upper, budget) = (report.error.worst_row.unwrap().upper.unwrap(), report.budget.unwrap());
    for row in 0..report.shape.m {
        let truth = Truth::new(&c.row(row), &product.row(row));
        let relative = |limit: f64| limit == f64::INFINITY || truth.error <= truth.product.times(limit);
        let is_within = budget.tol.is_some_and(relative)
            || budget.abs_tol.is_some_and(|tol| truth.error <= Norm::of(tol));
        assert!(
            relative(upper) && (is_within || !budget.met),
            "row {row} is off by {:e}: {report:?}",
            truth.relative()
        );
    }
}

#[test]
fn the_oracle_keeps_what_floats_lose() {
    let product = Exact::product(&array![[1e300, 5e-324, -1e300]], &array![[1e300], [-3.0], [1e300]]);
    assert!(product.norm() == Norm::of(1.5e-323));
    let truth = Truth::of(&array![[-2e-323]], &product);
    assert!(truth.error == Norm::of(5e-324) && (truth.relative() - 1.0 / 3.0).abs() < 1e-15);
    assert!(Exact::of(&array![[3.0, -4.0]]).norm() < Norm::of(5f64.next_up()));
}
