//! `approxmm compare`

use std::path::{Path, PathBuf};

use anyhow::Result;
use approxmm::compare::{self, Comparison, Study};
use approxmm::{ErrorKind, Method, Task, Weights};
use clap::{Args, ValueEnum, ValueHint};
use serde::Serialize;

use super::arguments::Shared;
use super::console::Console;
use super::files::{self, standard};
use super::inputs::{A_HELP, B_HELP, Reading};
use super::verdict::Verdict;
use super::{signals, table};

const AFTER_HELP: &str = "\
Times are those of `multiply` with its certificate, without reading or writing files.

Examples:
  approxmm compare a.npy b.npy --tol 1e-3 --plot errors.svg
  approxmm compare a.npy b.npy --k 8,16,32 --methods greedy,forward --format csv
  approxmm compare --paper --plot paper.svg";

#[derive(Args)]
#[command(after_help = AFTER_HELP)]
pub struct Arguments {
    #[arg(help = A_HELP, value_hint = ValueHint::FilePath, required_unless_present = "paper")]
    a: Option<PathBuf>,
    #[arg(help = B_HELP, value_hint = ValueHint::FilePath, required_unless_present = "paper")]
    b: Option<PathBuf>,
    /// Run Belabbas and Wolfe's study on 200 Gaussian pairs, 60×15 by 15×90
    #[arg(long, conflicts_with_all = ["a", "b", "tol"])]
    paper: bool,
    /// Values of k [default: a ladder that suits the size]
    #[arg(short, long, alias = "rank", value_delimiter = ',', value_name = "K,K")]
    k: Vec<usize>,
    /// Methods, as for `multiply` [default: those that are practical at this size]
    #[arg(
        short,
        long,
        alias = "method",
        value_delimiter = ',',
        value_name = "M,M",
        hide_possible_values = true
    )]
    methods: Vec<Method>,
    /// Weights for the methods that pick terms [default: each method's own]
    #[arg(short, long, value_delimiter = ',', value_name = "W,W", hide_possible_values = true)]
    weights: Vec<Weights>,
    /// Runs of each random method [default: 1 to 5 by size; 20 with --paper]
    #[arg(long, value_name = "N")]
    trials: Option<usize>,
    /// End with the `multiply` command that meets this budget soonest [default: 1%]
    #[arg(long, value_name = "E", allow_hyphen_values = true, value_parser = super::arguments::fraction)]
    tol: Option<f64>,
    /// How to print the rows [default: by the extension of -o, else table]
    #[arg(long)]
    format: Option<Listing>,
    /// Write the rows here, not to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Draw error against k and against time
    #[arg(long, value_name = "F.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

#[derive(Clone, Copy, ValueEnum)]
enum Listing {
    Table,
    Json,
    Csv,
}

#[derive(Serialize)]
struct Document<'c> {
    #[serde(flatten)]
    comparison: &'c Comparison,
    suggested_command: Option<&'c str>,
}

pub fn run(arguments: &Arguments, shared: &Shared, console: &Console) -> Result<Verdict> {
    let (path, plot_path) = (arguments.output.as_deref().unwrap_or(standard()), arguments.plot.as_deref());
    if let Some(plot) = plot_path.filter(|plot| !["", "svg"].contains(&&*files::extension(plot))) {
        anyhow::bail!("{}: plots are SVG; end the name in .svg", plot.display());
    }
    let [listing, plot] = files::open([Some(path), plot_path])?;
    let Arguments { k, methods, weights, trials, .. } = arguments;
    let study = Study::new().ks(k).methods(methods).weights(weights).trials(*trials);
    let options = arguments.reading.gaps.applied_to(shared.options(console).tol(arguments.tol));
    options.check(Task::Compare).and_then(|()| study.check())?;
    let paths = arguments.a.as_deref().zip(arguments.b.as_deref());
    let comparison = match paths {
        Some((a, b)) => {
            let [a, b] = arguments.reading.operands(&[a, b], shared, console)?;
            match compare::run(a, b, &study, &options.cancel(signals::cancel_on_signal())) {
                Err(error) if error.kind() == ErrorKind::Cancelled => return Ok(Verdict::Interrupted),
                comparison => comparison?,
            }
        }
        None => compare::paper(&study, &options)?,
    };
    console.end_progress();
    console.notes(&comparison.notes);
    if let Some(plot) = plot {
        files::finish(plot, comparison.svg().as_bytes(), Verdict::Done)?;
    }
    let command = paths.and_then(|paths| arguments.command_to_run(&comparison, paths.into(), shared));
    let by_extension = || Listing::from_str(&files::extension(path), false).unwrap_or(Listing::Table);
    let content = match arguments.format.unwrap_or_else(by_extension) {
        Listing::Table => table::render(&comparison, command.as_deref()).into_bytes(),
        Listing::Json => {
            files::json(&Document { comparison: &comparison, suggested_command: command.as_deref() }, path)?
        }
        Listing::Csv => {
            console
                .notes(&Vec::from_iter(command.map(|command| format!("to meet the budget, run: {command}"))));
            let mut table = csv::Writer::from_writer(Vec::new());
            comparison.rows.iter().try_for_each(|row| table.serialize(row))?;
            table.into_inner()?
        }
    };
    files::finish(
        listing.expect("a path was given"),
        &content,
        if comparison.is_complete { Verdict::Done } else { Verdict::Interrupted },
    )
}

impl Arguments {
    fn command_to_run(&self, comparison: &Comparison, paths: [&Path; 2], shared: &Shared) -> Option<String> {
        let advice = comparison.advice.as_ref()?;
        let mut words = vec!["approxmm multiply".to_owned()];
        words.extend(advice.tol.map(|tol| format!("--tol {tol:e}")));
        words.extend((advice.method != Method::Auto).then(|| format!("--method {}", advice.method)));
        words.extend(advice.weights.map(|weights| format!("--weights {weights}")));
        let quoted = |word: &str| shlex::try_quote(word).map(String::from).unwrap_or_default();
        for flag in shared.words().chain(self.reading.words.iter().cloned()) {
            words.extend(flag.splitn(2, '=').map(quoted));
        }
        let dashed = |path: &Path| path != standard() && path.to_string_lossy().starts_with('-');
        let path_word = |path: &Path| if dashed(path) { Path::new(".").join(path) } else { path.into() };
        words.extend(paths.map(|path| quoted(&path_word(path).to_string_lossy())));
        words.push(match advice.as_factors {
            true => format!("--factors {}", unused_name("npz")),
            false => format!("-o {}", unused_name("npy")),
        });
        Some(words.join(" "))
    }
}

/// A command that is made to be copied must overwrite nothing, least of all an input.
fn unused_name(extension: &str) -> String {
    let numbered = (2u64..).map(|number| format!("product-{number}.{extension}"));
    let mut names = std::iter::once(format!("product.{extension}")).chain(numbered);
    names.find(|name| !Path::new(name).exists()).expect("the names do not end")
}
