//! The failure probability, as something that is split and spent.
//!
//! A [`Share`] cannot be copied, and every way to divide one leaves parts that sum to no more than
//! it. So however a run goes, the events that it relies on fail with at most the probability asked for.

use crate::Options;

/// The part of an answer's share that goes to measurements in f64. Doubled precision is seldom needed.
const IN_F64: f64 = 0.9;

#[derive(Debug)]
#[must_use]
pub struct Share(f64);

impl Share {
    /// All that a run may spend. It is called once for each run.
    pub fn of_run(options: &Options) -> Self {
        Self(options.risk())
    }

    /// For forecasts, which certify nothing.
    pub fn size(&self) -> f64 {
        self.0
    }

    /// The probability with which one limit may fail.
    pub fn spend(self) -> f64 {
        self.0
    }

    pub fn split<const PARTS: usize>(self) -> [Self; PARTS] {
        std::array::from_fn(|_| Self(self.0 / PARTS as f64))
    }

    pub fn divide(self, parts: usize) -> impl Iterator<Item = Self> {
        (0..parts).map(move |_| Self(self.0 / parts as f64))
    }

    /// Takes out this `fraction` of what is left.
    pub fn take(&mut self, fraction: f64) -> Self {
        assert!((0.0..=1.0).contains(&fraction));
        let taken = Self(self.0 * fraction);
        self.0 *= 1.0 - fraction;
        taken
    }

    pub fn for_one_answer(self) -> AnswerShare {
        AnswerShare(self.0)
    }

    /// Equal parts for the candidates of rank 1 to `ranks`.
    pub fn for_each_rank(self, ranks: usize) -> RankShares {
        RankShares { each: self.0 / ranks as f64, ranks }
    }
}

/// A share that belongs to one answer. Measuring that answer again with the same probes is the same
/// event, and costs nothing more.
#[derive(Debug)]
pub struct AnswerShare(f64);

impl AnswerShare {
    /// For the measurement with `multiple` times the first probes: ½, ¼, ⅛, … for 1, 2, 4, …
    pub fn for_probes(&self, multiple: usize) -> Share {
        assert!(multiple.is_power_of_two());
        Share(part_for_probes(multiple) * self.0)
    }

    pub fn for_doubled_precision(&self) -> Share {
        Share((1.0 - IN_F64) * self.0)
    }

    /// For forecasts, which certify nothing.
    pub fn size(&self) -> f64 {
        self.0
    }
}

/// The fraction of an answer's share that [`AnswerShare::for_probes`] gives.
pub fn part_for_probes(multiple: usize) -> f64 {
    IN_F64 / (2 * multiple) as f64
}

pub struct RankShares {
    each: f64,
    ranks: usize,
}

impl RankShares {
    pub fn of(&self, rank: usize) -> AnswerShare {
        assert!((1..=self.ranks).contains(&rank));
        AnswerShare(self.each)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parts_of_a_share_never_sum_to_more_than_it() {
        let [mut first, second, third] = Share::of_run(&Options::new().failure_probability(0.3)).split();
        let (taken, ranks) = (first.take(0.25), second.for_each_rank(5));
        let of_answer = |answer: AnswerShare| {
            (0..40).map(|doublings| answer.for_probes(1 << doublings).spend()).sum::<f64>()
                + answer.for_doubled_precision().spend()
        };
        let answers = (1..=5).map(|rank| ranks.of(rank)).chain([third.for_one_answer()]);
        let total = first.spend() + taken.spend() + answers.map(of_answer).sum::<f64>();
        assert!(0.2999 < total && total <= 0.3, "{total}");
    }
}
