//! Reads Matrix Market files: dense arrays and sparse coordinates.

use super::ReadOptions;
use super::limits::{self, quote};
use super::text::{Line, Lines, is_rounded_integer, non_finite, plain_number};
use crate::matrix::parts_of_integer;
use crate::{Matrix, Result, memory};

struct Banner {
    coordinate: bool,
    pattern: bool,
    /// What an entry is multiplied by to give its mirror image, if only a triangle is stored.
    mirror: Option<f64>,
    allows_non_finite: bool,
}

/// `lines` start with the banner.
pub fn read(lines: Lines, options: &ReadOptions) -> Result<Matrix<'static>> {
    let (bytes, text) = (lines.rest.len(), lines.rest);
    let mut lines = lines.filter(|line| !line.text.trim_ascii().is_empty());
    let banner = Banner::parse(lines.next().expect("a banner"), options)?;
    let mut lines = lines.filter(|line| !line.text.trim_ascii_start().starts_with('%'));
    let sizes = lines.next().ok_or_else(|| limits::truncated("the line with the size is missing"))?;
    let numbers: Option<Vec<usize>> =
        sizes.text.split_ascii_whitespace().map(|size| size.parse().ok()).collect();
    let (shape, count) = match (numbers.as_deref(), banner.coordinate) {
        (Some(&[rows, columns, count]), true) => ([rows, columns], count),
        (Some(&[rows, columns]), false) => ([rows, columns], 0),
        (_, true) => return Err(sizes.error("expected the numbers of rows, columns and entries")),
        (_, false) => return Err(sizes.error("expected the numbers of rows and columns")),
    };
    let [rows, columns] = limits::check_dimensions(shape)?;
    if banner.mirror.is_some() && rows != columns {
        return Err(sizes.error(format!("a symmetric matrix cannot be {rows}×{columns}")));
    }
    let count = match banner.mirror {
        _ if banner.coordinate => count,
        None => rows.saturating_mul(columns),
        Some(sign) => rows.saturating_mul(if sign > 0.0 { rows + 1 } else { rows - 1 }) / 2,
    };
    if count > bytes / 2 {
        return Err(limits::truncated(format!("{bytes} bytes cannot hold {count} entries")));
    }
    let bytes_each =
        if banner.coordinate { 16.0 } else { 8.0 } * if banner.mirror.is_some() { 2.0 } else { 1.0 };
    memory::require(bytes_each * count as f64, "the entries")?;
    let mut matrix = match banner.coordinate {
        true => banner.read_sparse(lines, shape, count),
        false => banner.read_dense(lines, shape, count),
    }?;
    matrix.origin_mut().marked_notes.extend(check_ending(text, count)?);
    Ok(matrix)
}

/// A file of `count` entries that is cut inside the last still parses, and only lacks the last line's end. That is
/// an error if the last number is shorter than all the long ones before it, and otherwise a note.
fn check_ending(text: &str, count: usize) -> Result<Option<String>> {
    const COMPARED: usize = 16;
    /// People who write a file by hand write shorter numbers.
    const LONG: usize = 6;
    if text.ends_with(char::is_whitespace) {
        return Ok(None);
    }
    let numbers =
        text.lines().rev().take(count.min(COMPARED)).filter_map(|line| line.split_whitespace().next_back());
    let mut lengths = numbers.map(|number| number.trim_start_matches('-').len());
    match (lengths.next(), lengths.min()) {
        (Some(last), Some(others @ LONG..)) if last < others => {
            let error = limits::truncated("it seems to end inside its last number");
            Err(error.with_hint("copy it again, or if it is whole, add a line break at its end"))
        }
        _ => Ok(Some("the last line has no end, so the file may be truncated inside its last number".into())),
    }
}

impl Banner {
    fn parse(line: Line, options: &ReadOptions) -> Result<Self> {
        let lowered = line.text.to_ascii_lowercase();
        let words = Vec::from_iter(lowered.trim_start_matches(['%', ' ', '\t']).split_ascii_whitespace());
        let unknown = |word: &str| Err(line.error(format!("the banner's {} is not known", quote(word))));
        let [_, "matrix", format, field, symmetry] = words[..] else {
            return Err(line.error("the banner is not like `%%MatrixMarket matrix coordinate real general`"));
        };
        let coordinate = match format {
            "coordinate" | "array" => format == "coordinate",
            _ => return unknown(format),
        };
        let pattern = match field {
            "real" | "double" | "integer" | "unsigned-integer" => false,
            "pattern" if coordinate => true,
            "complex" => return Err(limits::complex()),
            _ => return unknown(field),
        };
        let mirror = match symmetry {
            "general" => None,
            "symmetric" | "hermitian" => Some(1.0),
            "skew-symmetric" => Some(-1.0),
            _ => return unknown(symmetry),
        };
        Ok(Self { coordinate, pattern, mirror, allows_non_finite: options.non_finite || options.gaps })
    }

    fn value(&self, line: Line, field: &str) -> Result<f64> {
        let value = plain_number(field).or_else(|| non_finite(field).filter(|_| self.allows_non_finite));
        value.ok_or_else(|| line.error(format!("{} is not a finite number", quote(field))))
    }

    fn read_sparse<'t>(
        &self,
        lines: impl Iterator<Item = Line<'t>>,
        shape: [usize; 2],
        count: usize,
    ) -> Result<Matrix<'static>> {
        let mut entries = Vec::with_capacity(if self.mirror.is_some() { 2 * count } else { count });
        let (mut triangles, mut is_rounded) = ([false; 2], false);
        for_each_of(count, lines, |line| {
            let mut fields = line.text.split_ascii_whitespace();
            let mut index = |axis: usize| {
                let (field, len) = (fields.next().unwrap_or_default(), shape[axis]);
                let index = field.parse::<u32>().ok().filter(|&index| (1..=len).contains(&(index as usize)));
                let refusal =
                    || format!("{} is not a {} from 1 to {len}", quote(field), ["row", "column"][axis]);
                index.map(|index| index - 1).ok_or_else(|| line.error(refusal()))
            };
            let (i, j) = (index(0)?, index(1)?);
            let field = if self.pattern { "1" } else { fields.next().unwrap_or_default() };
            let value = self.value(line, field)?;
            if let Some(extra) = fields.next() {
                return Err(line.error(format!("{} follows a complete entry", quote(extra))));
            }
            if i == j && value != 0.0 && self.mirror.is_some_and(|sign| sign < 0.0) {
                return Err(line.error("a skew-symmetric matrix has a zero diagonal"));
            }
            let mut push = |value: f64| {
                entries.push((i, j, value));
                if let Some(sign) = self.mirror.filter(|_| i != j) {
                    triangles[usize::from(i < j)] = true;
                    entries.push((j, i, sign * value));
                }
            };
            if is_rounded_integer(field, '.', value) {
                is_rounded = true;
                // Its parts are duplicate entries, so that sums at one place are exact.
                let (integer, fraction) = field.split_at(field.find('.').unwrap_or(field.len()));
                let parts = parts_of_integer(integer).into_iter().chain(fraction.parse().ok());
                parts.for_each(|part: f64| push(value.signum() * part));
            } else {
                push(value);
            }
            Ok(())
        })?;
        let mut matrix = Matrix::sparse(shape, entries, false);
        matrix.origin_mut().is_rounded = is_rounded;
        if triangles == [true; 2] {
            let note =
                "a symmetric file has entries on both sides of the diagonal; each was mirrored and summed";
            matrix.origin_mut().marked_notes.push(note.into());
        }
        Ok(matrix)
    }

    fn read_dense<'t>(
        &self,
        lines: impl Iterator<Item = Line<'t>>,
        [rows, columns]: [usize; 2],
        count: usize,
    ) -> Result<Matrix<'static>> {
        let (mut values, mut is_rounded) = (memory::zeroed(rows * columns), false);
        let first_row = |j: usize| self.mirror.map_or(0, |sign| j + usize::from(sign < 0.0));
        let mut places = (0..columns).flat_map(|j| (first_row(j)..rows).map(move |i| (i, j)));
        // Several values to a line might be a row, which column order would silently scramble.
        for_each_of(count, lines, |line| {
            let (i, j) = places.next().expect("as many places as entries");
            values[j * rows + i] = self.value(line, line.text.trim_ascii())?;
            is_rounded |= is_rounded_integer(line.text, '.', values[j * rows + i]);
            if let Some(sign) = self.mirror {
                values[i * rows + j] = sign * values[j * rows + i];
            }
            Ok(())
        })?;
        let mut matrix = Matrix::from_vec(values, [rows, columns], true);
        matrix.origin_mut().is_rounded = is_rounded;
        Ok(matrix)
    }
}

/// Visits the entries, of which there must be exactly `count`.
fn for_each_of<'t>(
    count: usize,
    mut entries: impl Iterator<Item = Line<'t>>,
    mut visit: impl FnMut(Line<'t>) -> Result<()>,
) -> Result<()> {
    for done in 0..count {
        let missing = || limits::truncated(format!("it has {done} of its {count} entries"));
        visit(entries.next().ok_or_else(missing)?)?;
    }
    entries.next().map_or(Ok(()), |line| Err(line.error(format!("more than the {count} entries declared"))))
}
