//! Text tables that have a column of vectors, such as `"[1.5, 2.5]"`.

use csv::{ReaderBuilder, StringRecord};

use super::table::vectors::{self, VectorColumn};
use super::table::{Contents, Headings};
use super::{ReadOptions, limits, text};
use crate::{Error, Matrix, Result, memory, threads};

/// The first vector is looked for among so many records, and so many bytes.
const TOP_RECORDS: usize = 32;
const TOP_BYTES: usize = 1 << 20;

/// Records are parsed on all threads, this many at a time.
const AT_ONCE: usize = 256;

/// `None` for a text that has no such column.
pub fn read(whole: &str, member: Option<&str>, options: &ReadOptions) -> Result<Option<Matrix<'static>>> {
    let text = text::between_skipped(whole, options).rest;
    let head = &text[..text.floor_char_boundary(TOP_BYTES)];
    if memchr::memchr2(b'[', b'{', head.as_bytes()).is_none() {
        return Ok(None);
    }
    let delimiters = options.delimiter.map_or(b"\t,;|".to_vec(), |given| vec![given as u8]);
    let top_with =
        |delimiter| Vec::from_iter(records(head, delimiter, options).map_while(Result::ok).take(TOP_RECORDS));
    let found = delimiters.into_iter().find_map(|delimiter| {
        let top = top_with(delimiter);
        let first = top.iter().position(|record| record.iter().any(vectors::is_vector))?;
        Some((delimiter, top, first))
    });
    let Some((delimiter, top, first)) = found else { return Ok(None) };

    let (width, cells) =
        (top[first].len(), |place: usize| top[first..].iter().filter_map(move |it| it.get(place)));
    let contents = Vec::from_iter((0..width).map(|place| {
        let filled = || cells(place).map(str::trim).filter(|cell| !cell.is_empty());
        let are_names = place == 0 && width > 1 && options.row_names == Some(true) || are_bins(filled());
        Contents {
            holds_vectors: 2 * filled().filter(|cell| vectors::is_vector(cell)).count() > filled().count()
                && (member.is_some() || !are_names),
            holds_integers: filled().all(|cell| cell.parse::<i64>().is_ok()),
            is_text: filled().any(|cell| text::plain_number(cell).is_none()),
            ..Contents::default()
        }
    }));
    let at = top[first].iter().position(vectors::is_vector).expect("a vector");
    let is_heading = |cell: &str| !vectors::is_gap(cell, options) && vectors::entries(cell).is_none();
    let header = match options.header {
        Some(given) => given.then_some(0),
        None => top[..first].iter().rposition(|record| record.len() == width && is_heading(&record[at])),
    };
    let names = header
        .map(|at| Vec::from_iter((0..width).map(|place| top[at].get(place).unwrap_or("").trim().to_owned())));
    let headings = Headings { width, names: names.as_deref() };
    let Some(mut column) = VectorColumn::choose((&headings, &contents), 0, member, options)? else {
        return Ok(None);
    };
    column
        .notes
        .extend(header.filter(|&at| at > 0).map(|at| format!("skipped {at} line(s) above the header")));

    let len = cells(column.place).find_map(vectors::entries).map_or(0, Iterator::count);
    let mut rows = records(text, delimiter, options).skip(header.map_or(0, |at| at + 1));
    let (mut values, mut row_names, mut is_rounded) = (Vec::new(), Vec::new(), false);
    while let some @ [_, ..] = &rows.by_ref().take(AT_ONCE).collect::<Result<Vec<_>>>()?[..] {
        let start = values.len();
        memory::grow(&mut values, some.len() * len, "the vectors")?;
        let parse = |(record, row): (&StringRecord, &mut [f64])| {
            let line = record.position().map_or(0, |it| it.line() as usize) + options.skip_rows.unwrap_or(0);
            if record.len() != width {
                return Err(Error::input(format!(
                    "line {line}: the row has {} fields, and others have {width}",
                    record.len()
                )));
            }
            vectors::parse(&record[column.place], row, options)
                .map_err(|error| error.within(&format!("line {line}, column {}", column.place + 1)))
        };
        let cost = threads::cost_of_pass(16 * some.len() * len);
        is_rounded |=
            threads::try_map(some.iter().zip(values[start..].chunks_mut(len)), cost, parse)?.contains(&true);
        let name = |record: &StringRecord| {
            Vec::from_iter(column.naming.iter().map(|&it| record[it].trim())).join(" ")
        };
        row_names.extend(some.iter().map(name));
    }
    let mut matrix = Matrix::from_vec(values, limits::check_dimensions([row_names.len(), len])?, false);
    let origin = matrix.origin_mut();
    origin.labels[0] = (!column.naming.is_empty()).then_some(row_names);
    (origin.marked_notes, origin.is_rounded) = (column.notes, is_rounded);
    Ok(Some(matrix))
}

/// Whether the `cells` are intervals, each of which starts where the one before it ends.
fn are_bins<'c>(cells: impl Iterator<Item = &'c str>) -> bool {
    let ends = Vec::from_iter(
        cells.map(|cell| Vec::from_iter(vectors::entries(cell).into_iter().flatten().take(3))),
    );
    ends.len() > 1
        && ends.iter().all(|it| it.len() == 2 && it[0] != it[1])
        && ends.windows(2).all(|pair| pair[0][1] == pair[1][0])
}

/// A printed array may run over any number of lines, which the csv crate allows.
fn records(text: &str, delimiter: u8, options: &ReadOptions) -> impl Iterator<Item = Result<StringRecord>> {
    let comment = options.comment.as_ref().and_then(|mark| mark.bytes().next());
    let mut builder = ReaderBuilder::new();
    let reader = builder
        .delimiter(delimiter)
        .comment(comment)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    // Alone on its line, an empty field is a missing vector.
    let is_blank = |record: &StringRecord| record.as_slice().trim().is_empty() && !record.iter().eq([""]);
    let records = reader.into_records().filter(move |record| !record.as_ref().is_ok_and(is_blank));
    records.map(|record| record.map_err(|cause| Error::input(cause.to_string())))
}
