//! Where a report goes, and in what form: JSON for a program, and a summary for a person.

use std::io::{IsTerminal, stderr, stdout};
use std::path::Path;

use anyhow::Result;
use approxmm::Report;
use approxmm::io::Destination;

use super::console::Console;
use super::files::{self, standard};
use super::summary;
use super::verdict::Verdict;

pub struct Telling<'a> {
    /// `None` for standard error.
    pub path: Option<&'a Path>,
    is_asked_for: bool,
    stdout_is_free: bool,
}

impl<'a> Telling<'a> {
    /// `asked` is the value of `--report`, and `others` are the paths of the other outputs.
    pub fn new(asked: Option<&'a Path>, others: &[Option<&Path>]) -> Self {
        let stdout_is_free = !others.iter().flatten().any(|path| files::is_stdout(path));
        Self { path: asked.or(stdout_is_free.then(standard)), is_asked_for: asked.is_some(), stdout_is_free }
    }

    /// Tells the report to `file`, which was opened at `self.path`. If it is within budget, the other
    /// `outputs` are committed. A report that cannot be stored fails the run before any is.
    pub fn finish(
        &self,
        report: &Report,
        mut file: Option<Destination>,
        outputs: Vec<(&Path, Destination)>,
        console: &Console,
    ) -> Result<Verdict> {
        let verdict = Verdict::of(report);
        let outputs = Vec::from_iter(outputs.into_iter().filter(|_| verdict == Verdict::Done));
        let written =
            Vec::from_iter(outputs.iter().filter(|(_, it)| it.target().is_some()).map(|(path, _)| *path));
        let summary = summary::render(report, &written);
        let is_for_a_person =
            !self.is_asked_for && self.path.map_or(stderr().is_terminal(), files::is_terminal);
        let mut content = match (is_for_a_person, self.path) {
            (true, _) => summary.clone().into_bytes(),
            (false, path) => files::json(report, path.unwrap_or(Path::new("")))?,
        };
        // Whoever reads a pipe or a terminal may look for the outputs at once, so they come first there.
        if let Some(file) =
            file.as_mut().filter(|file| !file.is_pipe() && !self.path.is_some_and(files::is_terminal))
        {
            file.put(&std::mem::take(&mut content))?;
        }
        let (files, streams): (Vec<_>, Vec<_>) =
            outputs.into_iter().partition(|(_, it)| it.target().is_some());
        streams.into_iter().chain(files).try_for_each(|(_, output)| output.commit())?;
        match file {
            Some(file) => drop(files::finish(file, &content, verdict)?),
            None => console.line(String::from_utf8(content)?.trim_end()),
        }
        if self.stdout_is_free && stdout().is_terminal() && !self.path.is_some_and(files::is_stdout) {
            files::finish(files::open_one(standard())?, summary.as_bytes(), verdict)?;
        }
        Ok(verdict)
    }
}
