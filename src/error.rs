//! What can go wrong, worded for the person who has to fix it.

use std::{fmt, io};

use crate::Spelling;

/// The result of every fallible function in this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Options that are out of range or contradict each other.
    Usage,
    /// Matrices that do not fit together.
    Shape,
    /// An input that is malformed, ambiguous, empty or not finite.
    Input,
    /// A result too large for its floating-point type.
    Overflow,
    /// A tolerance below what rounding allows.
    Unreachable,
    /// A job that does not fit in memory.
    Memory,
    /// A decomposition that did not converge.
    Numerical,
    /// A failed read or write; the [`source`](std::error::Error::source) is an [`io::Error`].
    Io,
    /// A run that its caller [cancelled](crate::Cancel).
    Cancelled,
}

/// A failure: what happened and where, and often a [hint](Error::hint) at the way out.
pub struct Error {
    kind: ErrorKind,
    /// Both with their options marked, for `spelling` to spell.
    message: String,
    hint: Option<String>,
    spelling: Spelling,
    spelled_hint: Option<Box<str>>,
    source: Option<io::Error>,
}

impl Error {
    /// The kind of failure.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// What to try next.
    pub fn hint(&self) -> Option<&str> {
        self.spelled_hint.as_deref()
    }

    /// The same error, with options named by `spelling` in place of command-line flags.
    #[must_use]
    pub fn spelled(self, spelling: Spelling) -> Self {
        Self { spelled_hint: self.hint.as_deref().map(|hint| spelling.apply(hint).into()), spelling, ..self }
    }

    /// The message, to quote in a note that is spelled later.
    pub(crate) fn marked(&self) -> &str {
        &self.message
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            message: message.into(),
            hint: None,
            spelling: Spelling::FLAGS,
            spelled_hint: None,
            source: None,
        }
    }

    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Usage, message)
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn io(message: impl Into<String>, source: io::Error) -> Self {
        Self { source: Some(source), ..Self::new(ErrorKind::Io, message) }
    }

    pub(crate) fn with_hint(self, hint: impl Into<String>) -> Self {
        let spelling = self.spelling;
        Self { hint: Some(hint.into()), ..self }.spelled(spelling)
    }

    /// Puts the name of the file or matrix at fault in front of the message.
    pub(crate) fn within(self, name: &str) -> Self {
        Self { message: format!("{name}: {}", self.message), ..self }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.spelling.apply(&self.message))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Error").field("kind", &self.kind).field("message", &self.to_string()))
            .field("hint", &self.hint())
            .field("source", &self.source)
            .finish()
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.source.as_ref().map(|source| source as _)
    }
}
