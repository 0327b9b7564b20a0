//! `approxmm multiply`

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use approxmm::io::{self, Format, Outputs};
use approxmm::{Keep, Task};
use clap::Args;

use super::arguments::{Approximation, Shared};
use super::console::Console;
use super::files::{self, extension, is_terminal, standard};
use super::inputs::{Operands, Reading, Third};
use super::selection_file;
use super::telling::Telling;
use super::verdict::Verdict;

const AFTER_HELP: &str = "\
With -o or --factors the report goes to standard output. Otherwise the product does (.npy if A is
binary, CSV if A is text, a preview on a terminal) and the report ends standard error. Over budget,
the report is written, the product is not, and the exit status is 1.

Examples:
  approxmm multiply --tol 1e-3 a.npy b.npy -o c.npy
  approxmm multiply --k 8 --method greedy a.npy b.npy > c.npy
  approxmm multiply --tol 0.01 --transpose-a x.csv x.csv -o gram.csv --labels
  approxmm multiply --tol 0.05 --transpose-b x.npz x.npz --factors f.npz
  approxmm multiply --tol 1e-3 --kernel gaussian --length-scale 0.3 x.csv v.csv -o f.npy
  approxmm multiply --top 10 --measure cosine --skip-diagonal --transpose-b x.npy x.npy -o top.npz";

/// Extensions that promise a format that products are not written in.
const MISLEADING: &str =
    "safetensors xlsx xls ods mat h5 hdf5 h5ad parquet arrow feather fbin json pt pkl zip zst xz bz2";

#[derive(Args)]
#[command(after_help = AFTER_HELP, mut_arg("method", |flag| flag.help("How to approximate [default: auto]")))]
pub struct Arguments {
    #[command(flatten)]
    operands: Operands,
    #[command(flatten)]
    approximation: Approximation,
    /// Apply the terms and weights that `select` wrote, as JSON or CSV
    #[arg(long, value_name = "FILE")]
    selection: Option<PathBuf>,
    /// Keep only the K best entries of each row, exactly; ties go to the lower column
    #[arg(long, value_name = "K")]
    top: Option<usize>,
    /// Keep only the entries of at least T, exactly; of the smallest, those of at most T
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    threshold: Option<f64>,
    /// Which entries --top and --threshold keep [default: largest; smallest for a distance]
    #[arg(long, value_name = "WHICH")]
    keep: Option<Keep>,
    /// With --top or --threshold, leave out each entry (i, i)
    #[arg(long)]
    skip_diagonal: bool,
    /// For a matrix against itself: no diagonal, and each kept pair once, with row < column
    #[arg(long)]
    unique_pairs: bool,
    /// Write the product here: .npy, .csv, .tsv or .mtx, perhaps followed by .gz; .npz if it is sparse; .parquet for kept pairs
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write the factors `left` (m×k) and `right` (k×p) here; alone, it never forms the product
    #[arg(long, value_name = "F.npz")]
    factors: Option<PathBuf>,
    /// Format of the product, whatever the extension
    #[arg(long)]
    format: Option<Format>,
    /// Put A's row names and B's column names on a CSV or TSV product
    #[arg(long)]
    labels: bool,
    /// Write the report here as JSON; - gives JSON on a terminal too
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(arguments: &Arguments, shared: &Shared, console: &Console) -> Result<Verdict> {
    arguments.operands.refuse_a_third(Third::Output)?;
    let factors_path = arguments.factors.as_deref();
    if factors_path.is_none() {
        arguments.operands.require_b()?;
    }
    let wants_product = factors_path.is_none() || arguments.format.is_some();
    let product_path = arguments.output.as_deref().or(wants_product.then(standard));
    let telling = Telling::new(arguments.report.as_deref(), &[product_path, factors_path]);
    let (named_format, gzip) = arguments.named_format(product_path)?;
    ensure!(!factors_path.is_some_and(is_terminal), "the factors are binary; name a file for them");

    let selection = arguments.selection.as_deref().map(selection_file::read).transpose()?;
    let options = arguments.approximation.options(shared, console).selection(selection);
    let options = options.top(arguments.top).threshold(arguments.threshold).keep(arguments.keep);
    let options = options.skip_diagonal(arguments.skip_diagonal).unique_pairs(arguments.unique_pairs);
    let options = arguments.reading.gaps.applied_to(options);
    let task = options.task_of_files(factors_path.is_some());
    options.check(task)?;
    let [mut product, mut factors, report_file] = files::open([product_path, factors_path, telling.path])?;
    let [a, b] = arguments.reading.operands(&arguments.operands.paths(), shared, console)?;

    let mut outputs = Outputs::new().labels(arguments.labels).gzip(gzip);
    if let Some(destination) = &mut product {
        let usual =
            if a.is_text() || arguments.labels || task == Task::Largest { Format::Csv } else { Format::Npy };
        outputs = outputs.product(destination, named_format.unwrap_or(usual));
    }
    if let Some(destination) = &mut factors {
        outputs = outputs.factors(destination);
    }
    if product_path.is_some_and(is_terminal) && named_format != Some(Format::Preview) {
        console.end_progress();
    }
    let report = io::multiply_into(a, b, &options, outputs)?;
    console.conclude(&report);
    let outputs = [factors_path.zip(factors), product_path.zip(product)];
    telling.finish(&report, report_file, outputs.into_iter().flatten().collect(), console)
}

impl Arguments {
    /// The format that the flags or the file's name settle, and whether to compress.
    fn named_format(&self, path: Option<&Path>) -> Result<(Option<Format>, bool)> {
        let Some(path) = path else {
            ensure!(!self.labels, "--labels needs a CSV or TSV product; add -o FILE.csv");
            return Ok((None, false));
        };
        let gzip = extension(path) == "gz";
        let format =
            match (self.format, &*extension(&if gzip { path.with_extension("") } else { path.into() })) {
                (Some(format), _)
                    if is_terminal(path) && !matches!(format, Format::Csv | Format::Tsv | Format::Mtx) =>
                {
                    bail!(".{format} is binary; name a file with -o, or use a pipe")
                }
                (Some(format), _) => Some(format),
                (None, _) if is_terminal(path) => Some(Format::Preview),
                (None, "txt" | "tab" | "dat") => Some(Format::Tsv),
                (None, "mm") => Some(Format::Mtx),
                (None, other)
                    if other.parse::<Format>().is_err() && MISLEADING.split(' ').any(|it| it == other) =>
                {
                    bail!(
                        "{}: a product cannot be written as .{other}; use .npy, .csv, .tsv or .mtx",
                        path.display()
                    )
                }
                (None, other) => other.parse().ok(),
            };
        let takes_labels = !matches!(format, Some(Format::Npy | Format::Npz | Format::Mtx));
        ensure!(takes_labels || !self.labels, "--labels needs a CSV or TSV product; add --format csv");
        Ok((format, gzip))
    }
}
