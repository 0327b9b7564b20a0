//! `approxmm error-bound`

use std::path::PathBuf;

use anyhow::{Result, ensure};
use approxmm::Task;
use clap::Args;

use super::arguments::{Approximation, Shared, fraction};
use super::console::Console;
use super::files::{self, standard};
use super::inputs::{Operands, Reading, Third};
use super::telling::Telling;
use super::verdict::Verdict;

const AFTER_HELP: &str = "\
With --k, describes what `multiply` would give and lists the bounds from theory. With --product,
judges a product made by anything else. With a budget, the exit status is the verdict.

Examples:
  approxmm error-bound --k 8 a.npy b.npy
  approxmm error-bound --product from_gpu.npy --tol 1e-3 a.npy b.npy
  approxmm error-bound --product from_gpu.npy --rtol 1e-2 --atol 1e-3 a.npy b.npy";

#[derive(Args)]
#[command(after_help = AFTER_HELP, mut_arg("method", |flag| flag.help("How to approximate [default: greedy]")))]
pub struct Arguments {
    #[command(flatten)]
    operands: Operands,
    #[command(flatten)]
    approximation: Approximation,
    /// Judge this m×p matrix; text flags for it alone end in -c
    #[arg(long, value_name = "C", conflicts_with_all = ["k", "method", "weights"])]
    product: Option<PathBuf>,
    /// With --product: every entry must have |C − AB| ≤ T + R·|AB|, as in numpy.allclose
    #[arg(long, value_name = "R", allow_hyphen_values = true, value_parser = fraction)]
    rtol: Option<f64>,
    /// The T of --rtol; either alone sets the other to 0
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    atol: Option<f64>,
    /// Compute the error entry by entry, whatever it costs
    #[arg(long)]
    outright: bool,
    /// Write the report here as JSON; - gives JSON on a terminal too
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading<3>,
}

pub fn run(arguments: &Arguments, shared: &Shared, console: &Console) -> Result<Verdict> {
    let Arguments { operands, approximation, product, reading, .. } = arguments;
    operands.refuse_a_third(Third::Product)?;
    operands.require_b()?;
    let described = approximation.k.is_some() || approximation.method.is_some();
    ensure!(
        described || product.is_some(),
        "give --k to describe an approximation, or --product to judge one"
    );
    let stdin_twice = product.as_deref() == Some(standard()) && operands.paths().contains(&standard());
    ensure!(!stdin_twice, "standard input cannot hold both an operand and the product");
    let telling = Telling::new(arguments.report.as_deref(), &[]);
    let [report_file] = files::open([telling.path])?;
    let options = approximation
        .options(shared, console)
        .rtol(arguments.rtol)
        .atol(arguments.atol)
        .outright(arguments.outright);
    let options = reading.gaps.applied_to(options);
    options.check(if product.is_some() { Task::Judge } else { Task::ErrorBound })?;
    let [a, b] = reading.operands(&operands.paths(), shared, console)?;
    let report = match product {
        Some(path) => approxmm::judge(a, b, reading.product(path, console)?, &options)?,
        None => approxmm::error_bound(a, b, &options)?,
    };
    console.conclude(&report);
    telling.finish(&report, report_file, Vec::new(), console)
}
