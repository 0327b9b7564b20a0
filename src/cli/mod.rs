//! Parses the command line, runs a subcommand, and turns its outcome into an exit status.

mod arguments;
mod compare;
mod console;
mod error_bound;
mod files;
mod inputs;
mod manual;
mod multiply;
mod process;
mod select;
mod table;

use std::io;
use std::process::ExitCode;

use anyhow::{Context, Result};
use arguments::{Cli, Command};
use clap::Parser;
use console::Console;

/// How a command ended, if it did not fail.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Done,
    OverBudget,
}

impl Verdict {
    fn of(report: &approxmm::Report) -> Self {
        if report.within_budget() { Self::Done } else { Self::OverBudget }
    }
}

pub fn main() -> ExitCode {
    process::prepare();
    let cli = Cli::parse();
    let console = Console::new(cli.shared.quiet);
    let outcome = run(&cli, &console);
    console.end_progress();
    match outcome {
        Ok(Verdict::Done) => ExitCode::SUCCESS,
        Ok(Verdict::OverBudget) => ExitCode::from(1),
        Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            console.error(&error);
            ExitCode::from(2)
        }
    }
}

fn run(Cli { command, shared }: &Cli, console: &Console) -> Result<Verdict> {
    let threads = rayon::ThreadPoolBuilder::new().num_threads(shared.threads.map_or(0, usize::from));
    threads.use_current_thread().build_global().context("cannot start the threads")?;
    match command {
        Command::Multiply(arguments) => multiply::run(arguments, shared, console),
        Command::Select(arguments) => select::run(arguments, shared, console),
        Command::ErrorBound(arguments) => error_bound::run(arguments, shared, console),
        Command::Compare(arguments) => compare::run(arguments, shared, console),
        Command::Completions { shell } => manual::print_completions(*shell),
        Command::Man => manual::print_man_page(),
    }
}

fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let mut causes = error.chain().filter_map(|cause| cause.downcast_ref::<io::Error>());
    causes.any(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}
