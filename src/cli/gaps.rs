//! The flags for missing values.

use approxmm::{Missing, Options};
use clap::Args;

#[derive(Args)]
#[command(next_help_heading = "Missing values")]
pub struct GapFlags {
    /// What to do with NaN, NA and empty cells [default: error]
    #[arg(long, value_name = "HOW")]
    pub missing: Option<Missing>,
    /// With --missing pairwise, an entry from fewer terms is NaN [default: 2, or 1 for a distance]
    #[arg(long, value_name = "N")]
    min_pairs: Option<usize>,
    /// Further spellings of a missing value, as in -999,absent
    #[arg(long, value_name = "LIST", value_delimiter = ',', allow_hyphen_values = true)]
    pub na_values: Vec<String>,
}

impl GapFlags {
    pub fn applied_to(&self, options: Options) -> Options {
        options.missing(self.missing.unwrap_or_default()).min_pairs(self.min_pairs)
    }

    pub fn allow_gaps(&self) -> bool {
        self.missing.is_some_and(|missing| missing != Missing::Error)
    }

    /// The flags as they would be typed.
    pub fn words(&self) -> impl Iterator<Item = String> {
        let na_values =
            (!self.na_values.is_empty()).then(|| format!("--na-values={}", self.na_values.join(",")));
        self.missing.map(|missing| format!("--missing={missing}")).into_iter().chain(na_values)
    }
}
