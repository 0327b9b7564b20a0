//! `approxmm select`

use std::path::PathBuf;

use anyhow::Result;
use approxmm::{Method, Task};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Arg, Args, ValueEnum};

use super::arguments::{Approximation, Shared};
use super::console::Console;
use super::files::{self, standard};
use super::inputs::{Operands, Reading, Third};
use super::selection_file;
use super::telling::Telling;
use super::verdict::Verdict;

const AFTER_HELP: &str = "\
Indices count from 0. `multiply --selection` reads either format.

Examples:
  approxmm select --k 20 a.npy b.npy -o chosen.json
  approxmm select --tol 0.05 --weights nonnegative --transpose-a x.csv x.csv --format csv";

#[derive(Args)]
#[command(after_help = AFTER_HELP, mut_arg("method", with_methods_that_pick), mut_arg("k", |flag| flag.help("Number of terms to keep")))]
pub struct Arguments {
    #[command(flatten)]
    operands: Operands,
    #[command(flatten)]
    approximation: Approximation,
    /// Write the selection here; the report still goes to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// What to write [default: csv if -o ends in .csv, else json]
    #[arg(long)]
    format: Option<Listing>,
    /// Write the report here as JSON; - gives JSON on a terminal too
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Listing {
    /// The report
    Json,
    /// A row for each term; without -o, the report ends standard error
    Csv,
}

pub fn run(arguments: &Arguments, shared: &Shared, console: &Console) -> Result<Verdict> {
    arguments.operands.refuse_a_third(Third::Output)?;
    arguments.operands.require_b()?;
    let path = arguments.output.as_deref().unwrap_or(standard());
    let as_csv = arguments.format.map_or(files::extension(path) == "csv", |format| format == Listing::Csv);
    // As JSON on standard output, the selection is the report, and is given over budget too.
    let is_the_report = !as_csv && files::is_stdout(path);
    let asked =
        arguments.report.as_deref().or(arguments.format.filter(|_| is_the_report).map(|_| standard()));
    let listing_path = (!is_the_report
        || asked.is_some_and(|asked| !files::is_stdout(asked)) && !files::is_terminal(path))
    .then_some(path);
    let telling = Telling::new(asked, &[listing_path]);
    let [mut listing, report_file] = files::open([listing_path, telling.path])?;
    let options = arguments.reading.gaps.applied_to(arguments.approximation.options(shared, console));
    options.check(Task::Select)?;
    let [a, b] = arguments.reading.operands(&arguments.operands.paths(), shared, console)?;
    let report = approxmm::select(a, b, &options)?;
    console.conclude(&report);

    // Over budget a stored selection stays as it was, as a product would.
    if let Some(listing) = listing.as_mut().filter(|_| report.within_budget() || is_the_report) {
        listing.outlive_reader();
        listing.put(&if as_csv { selection_file::csv(&report) } else { files::json(&report, path) }?)?;
    }
    telling.finish(&report, report_file, Vec::from_iter(listing_path.zip(listing)), console)
}

/// What `--method` can be here. The others are let through, for an error that explains.
fn with_methods_that_pick(flag: Arg) -> Arg {
    let shown = |method: &Method| Some(method.to_possible_value()?.hide(!method.picks_terms()));
    let parser = PossibleValuesParser::new(Method::value_variants().iter().filter_map(shown));
    flag.help("How to pick terms [default: forward]")
        .value_parser(parser.try_map(|name| name.parse::<Method>()))
}
