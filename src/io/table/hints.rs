//! The ways out of a refusal. Each is tried before it is offered.

use crate::io::{Flag, ReadOptions};
use crate::{Error, Input, Matrix};

/// Each trial reads the whole table again.
const MOST_TRIALS: usize = 8;

pub type Parsed<T> = Result<T, Refusal>;

pub struct Refusal {
    /// Its hint, if it has one, names no option.
    pub error: Error,
    /// The likeliest first.
    pub offers: Vec<Flag>,
    /// The row at fault, or 0.
    pub line: usize,
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        error.offering([])
    }
}

impl Error {
    pub(in crate::io) fn offering(self, offers: impl IntoIterator<Item = Flag>) -> Refusal {
        Refusal { error: self, offers: Vec::from_iter(offers), line: 0 }
    }
}

/// Reads, or says which offers would and with what result. One that is refused adds its own offers.
pub fn read_or_hint<'m>(
    given: &ReadOptions,
    read: impl Fn(&ReadOptions) -> Parsed<Matrix<'m>>,
) -> crate::Result<Matrix<'m>> {
    let (mut trials, mut errors, mut ways) = (vec![given.clone()], Vec::new(), Vec::new());
    for at in 0..=MOST_TRIALS {
        let Some(options) = trials.get(at).cloned() else { break };
        match read(&options) {
            Ok(matrix) if at == 0 => return Ok(matrix),
            Ok(it) => ways.push(format!("say {} to read {}", options.flags_beyond(given), Input::of(&it))),
            Err(Refusal { error, offers, .. }) => {
                let new = offers.iter().filter_map(|flag| options.with(flag));
                let new = Vec::from_iter(new.filter(|it| ways.is_empty() && !trials.contains(it)));
                // The likeliest offer is followed to its end before the next.
                trials.splice(at + 1..at + 1, new);
                errors.push(error);
            }
        }
    }
    let error = errors.remove(0);
    let obstacle = errors.get(1).filter(|_| ways.is_empty()).map(|it| format!("first mend this: {it}"));
    ways.splice(0..0, error.hint().map(String::from).or(obstacle));
    Err(if ways.is_empty() { error } else { error.with_hint(ways.join("; or ")) })
}
