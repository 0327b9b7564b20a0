//! How messages name an option. The library marks the name, and each front end spells it.

use std::fmt::{self, Display};

/// Stands on both sides of a marked option. No path holds it, and text from files is escaped.
const MARK: char = '\0';

/// A way to write an option in messages and notes.
///
/// ```
/// use approxmm::{Options, Spelling, Task};
///
/// let error = Options::new().abs_tol(-1.0).check(Task::Multiply).unwrap_err();
/// assert!(error.to_string().starts_with("--abs-tol must be"));
/// assert!(error.spelled(Spelling::KEYWORDS).to_string().starts_with("abs_tol must be"));
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Spelling(fn(&str, Option<&str>) -> String);

impl Spelling {
    /// As on a command line: `--abs-tol`, `--dtype f64`. This is the default.
    pub const FLAGS: Self = Self(|name, value| match value {
        Some(value) => format!("--{name} {value}"),
        None => format!("--{name}"),
    });

    /// As keyword arguments: `abs_tol`, `dtype="f64"`.
    pub const KEYWORDS: Self = Self(|name, value| {
        let keyword = name.replace('-', "_");
        match value {
            Some(number) if number.parse::<f64>().is_ok() => format!("{keyword}={number}"),
            Some(word) => format!("{keyword}={word:?}"),
            None => keyword,
        }
    });

    /// As flags that apply to the file `SIDE` alone: `--header-a yes`.
    pub const fn for_file<const SIDE: char>() -> Self {
        Self(|name, value| Self::FLAGS.0(&format!("{name}-{SIDE}"), value))
    }

    /// Spells with `spell`, which gets a name such as `abs-tol` and perhaps a value.
    pub const fn new(spell: fn(&str, Option<&str>) -> String) -> Self {
        Self(spell)
    }

    /// `marked` with each of its options spelled.
    pub(crate) fn apply(self, marked: &str) -> String {
        let spell = |option: &str| match option.split_once(' ') {
            Some((name, value)) => self.0(name, Some(value)),
            None => self.0(option, None),
        };
        let pieces = marked.split(MARK).enumerate();
        pieces.map(|(place, piece)| if place % 2 == 1 { spell(piece) } else { piece.into() }).collect()
    }

    pub(crate) fn apply_to_all(self, marked: &[String]) -> Vec<String> {
        marked.iter().map(|text| self.apply(text)).collect()
    }
}

impl Default for Spelling {
    fn default() -> Self {
        Self::FLAGS
    }
}

/// An option as a message names it. It displays in marks, for a [`Spelling`] to find.
#[derive(Clone, Copy)]
pub(crate) struct Setting(&'static str);

impl Setting {
    pub fn set_to(self, value: impl Display) -> String {
        format!("{MARK}{} {value}{MARK}", self.0)
    }

    /// The form of this option that applies to the operand `side` alone.
    pub fn for_side(self, side: char) -> String {
        format!("{MARK}{}-{side}{MARK}", self.0)
    }
}

impl Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{MARK}{}{MARK}", self.0)
    }
}

macro_rules! settings {
    ($($constant:ident = $name:literal,)*) => {$(pub(crate) const $constant: Setting = Setting($name);)*};
}

settings! {
    ABS_TOL = "abs-tol",
    ATOL = "atol",
    COLUMNS = "columns",
    COMMENT = "comment",
    DECIMAL = "decimal",
    DELIMITER = "delimiter",
    DROP_COLUMNS = "drop-columns",
    DTYPE = "dtype",
    ENCODING = "encoding",
    FACTORS = "factors",
    FAILURE_PROBABILITY = "failure-probability",
    HEADER = "header",
    IGNORE_NAMES = "ignore-names",
    K = "k",
    KEEP = "keep",
    LABELS = "labels",
    LENGTH_SCALE = "length-scale",
    MEASURE = "measure",
    METHOD = "method",
    MIN_PAIRS = "min-pairs",
    MISSING = "missing",
    OUTRIGHT = "outright",
    PAPER = "paper",
    PERCENTAGES = "percentages",
    PER_ROW = "per-row",
    PRODUCT = "product",
    ROW_NAMES = "row-names",
    RTOL = "rtol",
    SEED = "seed",
    SELECTION = "selection",
    SKIP_DIAGONAL = "skip-diagonal",
    SKIP_FOOTER = "skip-footer",
    SKIP_ROWS = "skip-rows",
    THRESHOLD = "threshold",
    TOL = "tol",
    TOP = "top",
    TRANSPOSE = "transpose",
    TRIALS = "trials",
    UNIQUE_PAIRS = "unique-pairs",
    WEIGHTS = "weights",
}
