//! Everything that goes to standard error: progress, notes, verdicts and errors.

use std::cell::RefCell;
use std::collections::HashSet;
use std::io::{IsTerminal, Write, stderr};
use std::time::Duration;

use approxmm::Report;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::verdict;

/// Work that ends sooner than this shows no progress.
const PATIENCE: Duration = Duration::from_millis(300);
const STEPS: u64 = 1000;

pub struct Console {
    quiet: bool,
    /// Only on a terminal.
    bar: Option<ProgressBar>,
    noted: RefCell<HashSet<String>>,
}

fn late_bar() -> ProgressBar {
    let bar = ProgressBar::with_draw_target(Some(STEPS), ProgressDrawTarget::hidden());
    let waiting = bar.downgrade();
    // Without this thread there is just no progress to see.
    let _ = std::thread::Builder::new().spawn(move || {
        std::thread::sleep(PATIENCE);
        if let Some(bar) = waiting.upgrade().filter(|bar| !bar.is_finished()) {
            bar.set_draw_target(ProgressDrawTarget::stderr());
            bar.enable_steady_tick(Duration::from_millis(100));
        }
    });
    bar
}

impl Console {
    pub fn new(quiet: bool) -> Self {
        Self { quiet, bar: (!quiet && stderr().is_terminal()).then(late_bar), noted: RefCell::default() }
    }

    pub fn observer(&self) -> impl Fn(&str, Option<f64>) + Send + Sync + 'static {
        let bar = self.bar.clone();
        move |activity, fraction| {
            let Some(bar) = bar.as_ref().filter(|bar| !bar.is_finished()) else { return };
            let template = match fraction {
                Some(_) => "{spinner} {elapsed} [{bar:24}] {percent:>3}% {msg}",
                None => "{spinner} {elapsed} {msg}",
            };
            bar.set_style(ProgressStyle::with_template(template).expect("valid").progress_chars("=> "));
            bar.set_position((fraction.unwrap_or(0.0) * STEPS as f64) as u64);
            bar.set_message(activity.to_owned());
        }
    }

    pub fn show(&self, activity: &str) {
        self.observer()(activity, None);
    }

    /// Takes the progress bar down for good, so that other output can use the terminal.
    pub fn end_progress(&self) {
        self.bar.iter().filter(|bar| !bar.is_finished()).for_each(ProgressBar::finish_and_clear);
    }

    /// A closed standard error is no reason to stop.
    pub fn line(&self, text: &str) {
        let write = || drop(stderr().write_all(format!("{text}\n").as_bytes()));
        self.bar.as_ref().map_or_else(write, |bar| bar.suspend(write));
    }

    /// Prints the notes that have not been printed yet.
    pub fn notes(&self, notes: &[String]) {
        for note in notes.iter().filter(|note| !self.quiet && self.noted.borrow_mut().insert((*note).clone()))
        {
            self.line(&format!("note: {note}"));
        }
    }

    /// Ends the progress, prints the report's notes, and says by how much a budget was missed.
    pub fn conclude(&self, report: &Report) {
        self.end_progress();
        self.notes(&report.notes);
        verdict::misses(report).iter().for_each(|miss| self.line(&format!("over budget: {miss}")));
    }

    pub fn error(&self, error: &anyhow::Error) {
        self.line(&format!("error: {error:#}"));
        let mut causes = error.chain().filter_map(|cause| cause.downcast_ref::<approxmm::Error>());
        if let Some(hint) = causes.find_map(approxmm::Error::hint) {
            self.line(&format!("hint: {hint}"));
        }
    }
}
