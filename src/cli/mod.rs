//! Parses the command line, runs a subcommand, and turns its outcome into an exit status.
//!
//! This is no part of the API. It is in the library so that the Python package can offer the command too.

mod arguments;
mod compare;
mod console;
mod error_bound;
mod files;
mod gaps;
mod inputs;
mod kernel;
mod manual;
mod multiply;
mod process;
mod select;
mod selection_file;
mod signals;
mod summary;
mod table;
mod telling;
mod units;
mod verdict;

use std::ffi::OsString;

use anyhow::{Context, Result};
use arguments::Shared;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use console::Console;
use verdict::{Verdict, is_closed_pipe};

const AFTER_HELP: &str = "\
Examples:
  approxmm multiply --tol 1e-3 a.npy b.npy -o c.npy
  approxmm multiply --k 8 --method greedy a.npy b.npy > c.npy
  approxmm select --k 20 --transpose-a x.csv x.csv
  approxmm error-bound --product c.npy --tol 1e-3 a.npy b.npy
  approxmm compare a.npy b.npy --plot errors.svg

Inputs are .npy, .npz, CSV, Parquet, Arrow, HDF5, .h5ad, .mat, .xlsx, .safetensors, .mtx and more.
A report is JSON in a pipe or a file, and a summary on a terminal.
Exit status: 0 done and within budget, 1 over budget, 2 bad usage, input or I/O.";

/// The help of a subcommand on which the shared flags have no bearing.
const WITHOUT_FLAGS: &str = "{about}\n\n{usage-heading} {usage}\n\n{positionals}";

/// Multiply matrix files approximately, and say truthfully how wrong the answer is
#[derive(Parser)]
#[command(name = "approxmm", version, after_help = AFTER_HELP, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    shared: Shared,
}

#[derive(Subcommand)]
enum Command {
    /// Write an approximate product, and report its error
    Multiply(multiply::Arguments),
    /// Choose the terms and weights that stand in for the product
    Select(select::Arguments),
    /// Report the error of an approximation without writing it
    ErrorBound(error_bound::Arguments),
    /// Find out which method and k suit the data
    Compare(compare::Arguments),
    /// Print a completion script for a shell
    #[command(help_template = WITHOUT_FLAGS, override_usage = "approxmm completions <SHELL>")]
    Completions {
        /// The shell to complete for
        shell: clap_complete::Shell,
    },
    /// Print the man page
    #[command(help_template = WITHOUT_FLAGS, override_usage = "approxmm man")]
    Man,
}

/// The flags that most people need, in the order in which the help lists them first.
const MAIN_FLAGS: [&str; 11] = [
    "tol",
    "output",
    "product",
    "transpose_a",
    "transpose_b",
    "measure",
    "top",
    "threshold",
    "k",
    "method",
    "plot",
];

fn command() -> clap::Command {
    let placed = |flag: clap::Arg| match MAIN_FLAGS.iter().position(|name| flag.get_id() == name) {
        Some(place) => flag.help_heading(None).display_order(place),
        None if flag.get_help_heading().is_none() && !flag.is_positional() => {
            flag.help_heading("More options")
        }
        None => flag,
    };
    Cli::command().mut_args(placed).mut_subcommands(|subcommand| subcommand.mut_args(placed))
}

/// Runs the command line `words`, and returns the exit status. It takes over the process.
pub fn main(words: impl IntoIterator<Item = OsString>) -> u8 {
    process::prepare();
    let cli = Cli::from_arg_matches(&command().get_matches_from(words)).unwrap_or_else(|error| error.exit());
    let console = Console::new(cli.shared.quiet);
    let outcome = run(&cli, &console);
    console.end_progress();
    match outcome {
        Ok(Verdict::Done) => 0,
        Ok(Verdict::OverBudget) => 1,
        Ok(Verdict::Interrupted) => signals::INTERRUPTED,
        Err(error) if is_closed_pipe(&error) => 0,
        Err(error) => {
            console.error(&error);
            2
        }
    }
}

fn run(Cli { command, shared }: &Cli, console: &Console) -> Result<Verdict> {
    approxmm::threads::join_global_pool(shared.threads.map_or(0, usize::from))
        .context("cannot start the threads")?;
    match command {
        Command::Multiply(arguments) => multiply::run(arguments, shared, console),
        Command::Select(arguments) => select::run(arguments, shared, console),
        Command::ErrorBound(arguments) => error_bound::run(arguments, shared, console),
        Command::Compare(arguments) => compare::run(arguments, shared, console),
        Command::Completions { shell } => manual::print_completions(self::command(), *shell),
        Command::Man => manual::print_man_page(self::command()),
    }
}
