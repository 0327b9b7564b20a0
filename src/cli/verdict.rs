//! How a command ended.

use std::io;

/// How a command ended, if it did not fail.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Done,
    OverBudget,
}

impl Verdict {
    pub fn of(report: &approxmm::Report) -> Self {
        if report.within_budget() { Self::Done } else { Self::OverBudget }
    }
}

pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let mut causes = error.chain().filter_map(|cause| cause.downcast_ref::<io::Error>());
    causes.any(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}
