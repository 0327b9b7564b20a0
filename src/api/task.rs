//! What a run is for.

use crate::Method;

/// What options are meant for, so that [`Options::check`](crate::Options::check) can judge them
/// before any matrix is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Task {
    /// [`multiply`](crate::multiply), or a product written to a file.
    Multiply,
    /// [`factorize`](crate::factorize), or factors written to a file.
    Factorize,
    /// [`largest`](crate::largest), or those entries written to a file.
    Largest,
    /// [`select`](crate::select)
    Select,
    /// [`error_bound`](crate::error_bound)
    ErrorBound,
    /// [`judge`](crate::judge)
    Judge,
    /// [`compare::run`](crate::compare::run)
    Compare,
}

impl Task {
    pub(crate) fn command(self) -> &'static str {
        match self {
            Self::Multiply | Self::Factorize | Self::Largest => "multiply",
            Self::Select => "select",
            Self::ErrorBound | Self::Judge => "error-bound",
            Self::Compare => "compare",
        }
    }

    /// `None` for a task that takes no method from its options.
    pub(crate) fn default_method(self) -> Option<Method> {
        match self {
            Self::Multiply | Self::Factorize => Some(Method::Auto),
            Self::Select => Some(Method::Forward),
            Self::ErrorBound => Some(Method::Greedy),
            Self::Largest | Self::Judge | Self::Compare => None,
        }
    }
}
