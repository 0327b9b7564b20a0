//! The arithmetics that a full product can be computed in.

use crate::Method;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    Int8,
    Int16,
    Single,
    Double,
}

impl Precision {
    /// Those below f64, the coarsest first.
    pub const SHORT: [Self; 3] = [Self::Int8, Self::Int16, Self::Single];
    pub const INTEGERS: [Self; 2] = [Self::Int8, Self::Int16];

    pub fn is_integer(self) -> bool {
        matches!(self, Self::Int8 | Self::Int16)
    }

    /// Of a packed entry.
    pub fn bytes(self) -> usize {
        match self {
            Self::Int8 => 1,
            Self::Int16 => 2,
            Self::Single => 4,
            Self::Double => 8,
        }
    }

    pub fn method(self) -> Method {
        match self {
            Self::Int8 => Method::Int8,
            Self::Int16 => Method::Int16,
            Self::Single => Method::Single,
            Self::Double => Method::Exact,
        }
    }
}

impl std::fmt::Display for Precision {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Int8 => "int8",
            Self::Int16 => "int16",
            Self::Single => "f32",
            Self::Double => "f64",
        })
    }
}
