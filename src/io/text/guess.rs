//! Guesses the layout of a table from a sample.
//!
//! Columns of text, and those that the user leaves out, are hidden first. What remains is at most a
//! column of names beside numbers, in which titles and a header stand out.

use super::census::Census;
use super::column_list::Headings;
use super::columns::Columns;
use super::dialect::Dialect;
use super::labels::is_heading;
use super::layout::{Landmarks, Layout, Role};
use super::number::{Kind, kind};
use super::row_names::FirstColumn;
use super::sample::{Record, Sample};
use super::sections::Sections;
use super::{header, quote};
use crate::Result;
use crate::api::spelling::{HEADER, ROW_NAMES, SKIP_ROWS};
use crate::io::ReadOptions;

pub fn layout(mut sample: Sample, options: &ReadOptions, notes: &mut Vec<String>) -> Result<Layout> {
    let (census, dialect) = (Census::take(&sample), sample.dialect);
    sample.hide(&hidden_columns(&sample, &census, options), &census);
    let sections = Sections::find(&sample, options.header, notes)?;
    let (table, header, first_row) = (&sections.table, sections.header(), sections.first_row);
    let widest = header.filter(|header| header.width > table.width).unwrap_or(sections.typical);
    let (width, margin) = (widest.width.max(1), table.margin);
    notes.extend(sections.skipped_note());
    notes.extend((margin > 0).then(|| format!("skipped {margin} empty column(s) on the left")));

    let names = match header {
        Some(header) => Some(names_in_header(header, &sections, widest, dialect, options, notes)?),
        None => names_in_comment(&sections, dialect, notes),
    };
    let headings = Headings { width, names: names.as_deref() };
    let mut chosen = headings.chosen(options)?;
    let first_column = FirstColumn {
        table,
        header,
        heading: headings.names.map(|names| names[margin].as_str()),
        tally: census.column(margin),
        is_chosen: chosen.contains(&margin),
    };
    let first_is_names = options.row_names.map_or_else(|| first_column.is_names(notes), Ok)?;
    if first_is_names && margin + 1 >= width {
        let way_out = format!("say {} if the only column is data", ROW_NAMES.set_to("no"));
        return Err(first_row.line.error("there are row names and no numbers").with_hint(way_out));
    }

    let columns = Columns { census: &census, headings: &headings, options };
    let first_text = (margin..width).find(|&place| options.row_names.is_none() && columns.is_text(place));
    let name_place = first_is_names.then_some(margin).or(first_text);
    chosen.retain(|&place| place >= margin + usize::from(first_is_names));
    let numbers = columns.numbers(chosen, name_place, notes)?;
    let mut roles = vec![Role::Dropped; width];
    roles[..margin].fill(Role::Margin);
    if let Some(place) = name_place {
        roles[place] = Role::Name;
        let which = if first_is_names { "the first column".into() } else { headings.describe(place) };
        let note = || format!("{which} names the rows; {ROW_NAMES} overrides this");
        notes.extend(options.row_names.is_none().then(note));
    }
    let lines = Landmarks {
        header: header.map(|header| header.line.number),
        first_row: first_row.line.number,
        full_width: widest.line.number,
    };
    let layout = Layout::new(lines, roles, &numbers, headings.names)?;
    if options.header.is_none()
        && names.is_none()
        && has_headings_beside(&sections, &layout, &census, dialect)
    {
        return Err(header::ambiguous(first_row));
    }
    Ok(layout)
}

/// For each place, whether it has no say in where the data starts. The first column always has.
fn hidden_columns(sample: &Sample, census: &Census, options: &ReadOptions) -> Vec<bool> {
    let width = census.width();
    let choose = |names: Option<&[String]>| Headings { width, names }.chosen(options).ok();
    // The header is not known yet, but it is the line that has the names asked for.
    let by_names = || {
        let top = sample.records.iter().take_while(|record| record.line.number <= census.first_line);
        let lines = top.filter(|record| census.is_aligned(record)).flat_map(|record| {
            let corner = census.lacks_corner(record).then_some(census.margin);
            [(record.line.text, corner)].into_iter().chain(record.comment.map(|text| (text, None)))
        });
        lines
            .map(|(text, corner)| names_by_place(text, corner, width, sample.dialect))
            .find_map(|it| choose(Some(&it)))
    };
    let mut hidden = vec![true; width];
    for place in choose(None).or_else(by_names).unwrap_or_else(|| Vec::from_iter(0..width)) {
        hidden[place] = census.column(place).is_text();
    }
    hidden.iter_mut().take(census.margin + 1).for_each(|is_hidden| *is_hidden = false);
    hidden
}

/// A name for each of `width` places. `lacking` is the place that the line has no field for.
fn names_by_place(text: &str, lacking: Option<usize>, width: usize, dialect: &Dialect) -> Vec<String> {
    let mut names = Vec::from_iter(dialect.fields(text).take(width).map(|field| field.text.into_owned()));
    if let Some(place) = lacking {
        names.insert(place.min(names.len()), String::new());
    }
    names.resize(width, String::new());
    names
}

fn names_in_header(
    header: &Record,
    sections: &Sections,
    widest: &Record,
    dialect: &Dialect,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Vec<String>> {
    let (&Record { line, fields, .. }, width) = (header, widest.width.max(1));
    let is_short = header.width + 1 == width && fields < widest.fields;
    let corner = (is_short && options.row_names != Some(false)).then_some(sections.table.margin);
    if fields < width && corner.is_none() {
        let cause = format!("the header has {fields} fields, but line {} has {width}", widest.line.number);
        let way_out =
            format!("fill in the missing cells, or skip a title with {}", SKIP_ROWS.set_to(line.number));
        return Err(line.error(cause).with_hint(way_out));
    }
    notes.push(format!("line {} names the columns; {HEADER} overrides this", line.number));
    Ok(names_by_place(line.text, corner, width, dialect))
}

/// numpy.savetxt writes its header as a comment.
fn names_in_comment(sections: &Sections, dialect: &Dialect, notes: &mut Vec<String>) -> Option<Vec<String>> {
    let (comment, table) = (sections.first_row.comment?, &sections.table);
    let names = Vec::from_iter(dialect.fields(comment).map(|field| field.text.into_owned()));
    let over_numbers = names.get(table.margin + usize::from(table.named)..)?;
    let is_plausible = |name: &String| kind(name) == Kind::Word && !name.contains([':', '=']);
    if names.len() != table.width || over_numbers.len() < 2 || !over_numbers.iter().all(is_plausible) {
        return None;
    }
    notes.push(format!("took the names of the columns from the comment {}", quote(comment.trim())));
    Some(names)
}

/// Whether the fields beside the numbers of the first row suggest that it is a header after all.
fn has_headings_beside(sections: &Sections, layout: &Layout, census: &Census, dialect: &Dialect) -> bool {
    let Some(second) = sections.table.rows.get(1) else { return false };
    let pairs = dialect.fields(sections.first_row.line.text).zip(dialect.fields(second.line.text));
    pairs.zip(&layout.roles).enumerate().any(|(place, ((field, below), role))| {
        let stands_out = || *role == Role::Dropped && census.column(place).has_one_word_among_numbers();
        matches!(role, Role::Name | Role::Dropped)
            && kind(&field.text) == Kind::Word
            && field.text != below.text
            && (is_heading(&field.text) && !is_heading(&below.text) || stands_out())
    })
}
