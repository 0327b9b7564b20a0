//! `approxmm select`

use std::path::PathBuf;

use anyhow::Result;
use approxmm::io::spreadsheet_safe;
use approxmm::{Report, Task};
use clap::{Args, ValueEnum};

use super::arguments::{Approximation, Shared};
use super::console::Console;
use super::files::{self, standard};
use super::inputs::{Operands, Reading};
use super::verdict::Verdict;

const AFTER_HELP: &str = "\
Term i is column i of A times row i of B; indices count from 0.

Examples:
  approxmm select --k 20 a.npy b.npy -o chosen.json
  approxmm select --tol 0.05 --weights nonnegative --transpose-a x.csv x.csv --format csv";

#[derive(Args)]
#[command(after_help = AFTER_HELP)]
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
    /// Write the report here
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Listing {
    /// The report, which `multiply --selection` reads
    Json,
    /// A row for each term; without -o, the report is the last line on standard error
    Csv,
}

pub fn run(arguments: &Arguments, shared: &Shared, console: &Console) -> Result<Verdict> {
    let path = arguments.output.as_deref().unwrap_or(standard());
    let as_csv = arguments.format.map_or(files::extension(path) == "csv", |format| format == Listing::Csv);
    let to_file = !files::is_stdout(path);
    let report_path = arguments.report.as_deref().or(to_file.then(standard));
    let [listing, report_file] = files::open([Some(path), report_path])?;
    let options = arguments.approximation.options(shared, console);
    options.check(Task::Select)?;
    let [a, b] = arguments.reading.operands(arguments.operands.paths(), shared, console)?;
    let report = approxmm::select(a, b, &options)?;
    console.conclude(&report);

    let verdict = Verdict::of(&report);
    // Over budget a stored selection stays as it was, as a product would.
    if let Some(listing) = listing.filter(|_| verdict == Verdict::Done || !(to_file || as_csv)) {
        let content = if as_csv { csv(&report) } else { files::json(&report, path) }?;
        files::finish(listing, &content, verdict)?;
    }
    match report_file.zip(report_path) {
        Some((file, path)) => return files::finish(file, &files::json(&report, path)?, verdict),
        None if as_csv => console.line(&serde_json::to_string(&report)?),
        None => {}
    }
    Ok(verdict)
}

fn csv(report: &Report) -> Result<Vec<u8>> {
    let mut table = csv::Writer::from_writer(Vec::new());
    table.write_record(&["index", "coefficient", "label"][..if report.labels.is_some() { 3 } else { 2 }])?;
    let terms = report.indices.iter().flatten().zip(report.coefficients.iter().flatten());
    for (place, term) in terms.enumerate() {
        match &report.labels {
            Some(labels) => table.serialize((term, spreadsheet_safe(&labels[place]))),
            None => table.serialize(term),
        }?;
    }
    Ok(table.into_inner()?)
}
