//! The flags that subcommands share.

use approxmm::{Dtype, Measure, Method, Options, Weights};
use clap::{Args, ValueEnum};

use super::console::Console;

#[derive(Args)]
#[command(next_help_heading = "Shared options", next_display_order = 100)]
pub struct Shared {
    /// Use the transpose of A
    #[arg(long, global = true)]
    pub transpose_a: bool,
    /// Use the transpose of B
    #[arg(long, global = true)]
    pub transpose_b: bool,
    #[arg(long, global = true, hide_possible_values = true, value_name = "NAME", help = measure_help())]
    pub measure: Option<Measure>,
    /// Budget for the absolute error ‖AB − C‖; meeting it or --tol is enough
    #[arg(long, global = true, value_name = "E", allow_hyphen_values = true)]
    pub abs_tol: Option<f64>,
    /// Chance that the reported interval misses the true error [default: 1e-6]
    #[arg(long, global = true, value_name = "P", allow_hyphen_values = true)]
    pub failure_probability: Option<f64>,
    /// Type of the result [default: f32 if both inputs are floats of 32 bits or fewer, else f64]
    #[arg(long, global = true, hide_possible_values = true, value_name = "f32|f64")]
    pub dtype: Option<Dtype>,
    /// Seed of every random choice
    #[arg(long, global = true, default_value_t = 0, value_name = "N")]
    pub seed: u64,
    /// Number of threads; results do not depend on it [default: all cores, up to OMP_NUM_THREADS]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(0..=4096))]
    pub threads: Option<u16>,
    /// Print no notes or progress; the report still has the notes
    #[arg(short, long, global = true)]
    pub quiet: bool,
}

/// clap's own list would take a line for each measure, in the help of every subcommand.
fn measure_help() -> String {
    let names = Vec::from_iter(Measure::value_variants().iter().map(Measure::to_string)).join(", ");
    format!(
        "What entry (i, j) is, between row i of A and column j of B: {names} [default: {}]",
        Measure::default()
    )
}

impl Shared {
    pub fn options(&self, console: &Console) -> Options {
        let options = Options::new().abs_tol(self.abs_tol).failure_probability(self.failure_probability);
        options
            .measure(self.measure.unwrap_or_default())
            .dtype(self.dtype)
            .seed(self.seed)
            .progress(console.observer())
    }

    /// The flags that bear on a result, as they would be typed.
    pub fn words(&self) -> impl Iterator<Item = String> {
        [
            self.transpose_a.then(|| "--transpose-a".into()),
            self.transpose_b.then(|| "--transpose-b".into()),
            self.measure.map(|measure| format!("--measure={measure}")),
            self.abs_tol.map(|tol| format!("--abs-tol={tol:e}")),
            self.failure_probability.map(|risk| format!("--failure-probability={risk:e}")),
            self.dtype.map(|dtype| format!("--dtype={dtype}")),
            (self.seed != 0).then(|| format!("--seed={}", self.seed)),
        ]
        .into_iter()
        .flatten()
    }
}

#[derive(Args)]
pub struct Approximation {
    /// The rank, or the number of terms to keep (term i is column i of A times row i of B)
    #[arg(short, long, visible_alias = "rank", allow_negative_numbers = true)]
    pub k: Option<usize>,
    /// Budget for the relative error ‖AB − C‖/‖AB‖, as 0.05 or 5%; with --k it is a gate
    #[arg(long, value_name = "E", allow_hyphen_values = true, value_parser = fraction)]
    pub tol: Option<f64>,
    /// Hold every row of the product to the budget, each against its own size
    #[arg(long)]
    pub per_row: bool,
    // Each subcommand gives the help, with its own default.
    #[arg(short, long, value_name = "M")]
    pub method: Option<Method>,
    /// How to weight chosen terms [default: optimal; importance for that method]
    #[arg(short, long, value_name = "W")]
    pub weights: Option<Weights>,
}

impl Approximation {
    pub fn options(&self, shared: &Shared, console: &Console) -> Options {
        shared
            .options(console)
            .k(self.k)
            .tol(self.tol)
            .per_row(self.per_row)
            .method(self.method)
            .weights(self.weights)
    }
}

/// A number, or a percentage.
pub fn fraction(text: &str) -> Result<f64, &'static str> {
    let parsed = match text.strip_suffix('%').map(str::trim_end) {
        // Dividing would round a second time.
        Some(percent) => {
            format!("{percent}e-2").parse().or_else(|_| percent.parse().map(|percent: f64| percent / 100.0))
        }
        None => text.parse(),
    };
    parsed.map_err(|_| "expected a number such as 0.05 or 1e-3, or a percentage such as 5%")
}
