//! The files that `select` writes and `multiply --selection` reads: a report, or a table of terms.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use approxmm::io::spreadsheet_safe;
use approxmm::{Report, Selection};

use super::files::standard;

/// The last is left out if the terms have no names.
const HEADINGS: [&str; 3] = ["index", "coefficient", "label"];

/// Far above the report of any selection that fits in memory.
const MOST_BYTES: u64 = 1 << 26;

pub fn csv(report: &Report) -> Result<Vec<u8>> {
    let mut table = csv::Writer::from_writer(Vec::new());
    table.write_record(&HEADINGS[..if report.labels.is_some() { 3 } else { 2 }])?;
    let terms = report.indices.iter().flatten().zip(report.coefficients.iter().flatten());
    for (place, term) in terms.enumerate() {
        match &report.labels {
            Some(labels) => table.serialize((term, spreadsheet_safe(&labels[place]))),
            None => table.serialize(term),
        }?;
    }
    Ok(table.into_inner()?)
}

/// The format is recognised by content.
pub fn read(path: &Path) -> Result<Selection> {
    let mut bytes = Vec::new();
    let read = match path == standard() {
        true => std::io::stdin().take(MOST_BYTES).read_to_end(&mut bytes),
        false => File::open(path).and_then(|file| file.take(MOST_BYTES).read_to_end(&mut bytes)),
    };
    read.with_context(|| format!("cannot read {}", path.display()))?;
    parse(&bytes).with_context(|| path.display().to_string())
}

fn parse(bytes: &[u8]) -> Result<Selection> {
    // A table that was cut off at the limit would pass for a shorter one.
    ensure!((bytes.len() as u64) < MOST_BYTES, "not a selection: it has {} MiB or more", MOST_BYTES >> 20);
    // Spreadsheets and Windows PowerShell write a byte-order mark, which this obeys.
    let (text, ..) = encoding_rs::UTF_8.decode(bytes);
    match text.trim_start_matches('"').starts_with(HEADINGS[0]) {
        true => from_csv(&text),
        false => Ok(Selection::from_json(bytes)?),
    }
}

fn from_csv(text: &str) -> Result<Selection> {
    // After CRLF, the csv crate would place each row one line too early.
    let text = text.replace("\r\n", "\n");
    let mut table = csv::ReaderBuilder::new().flexible(true).from_reader(text.as_bytes());
    let headings = table.headers()?.clone();
    let width = headings.len();
    ensure!(
        width >= 2 && headings.iter().eq(HEADINGS.into_iter().take(width)),
        "not a selection: line 1 must be index,coefficient or index,coefficient,label"
    );
    let mut indices: Vec<usize> = Vec::new();
    let mut coefficients: Vec<f64> = Vec::new();
    let mut labels = (width == HEADINGS.len()).then(Vec::new);
    for row in table.records() {
        let row = row?;
        let line = row.position().map_or(0, csv::Position::line);
        ensure!(row.len() == width, "line {line}: the row has {} fields, but line 1 has {width}", row.len());
        let Ok(index) = row[0].trim().parse() else {
            bail!("line {line}, column 1: {:?} is not an index, counted from 0", &row[0]);
        };
        let Some(coefficient) = row[1].trim().parse::<f64>().ok().filter(|it| it.is_finite()) else {
            bail!("line {line}, column 2: {:?} is not a finite number", &row[1]);
        };
        indices.push(index);
        coefficients.push(coefficient);
        if let Some(labels) = &mut labels {
            labels.push(unescaped(&row[2]).to_owned());
        }
    }
    ensure!(!indices.is_empty(), "there are no terms below the header");
    Ok(Selection::from_terms(indices, coefficients, labels)?)
}

/// Undoes [`spreadsheet_safe`].
fn unescaped(label: &str) -> &str {
    label.strip_prefix('\'').filter(|&name| spreadsheet_safe(name) == label).unwrap_or(label)
}
