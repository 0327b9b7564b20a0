//! Guesses the layout of a table from a sample.
//!
//! Columns of text, and those that the user leaves out, are hidden first. What remains is at most a
//! column of names beside numbers, in which titles and a header stand out.

use super::census::Census;
use super::header::{self, duplicates, is_rule, names_the_index};
use super::labels::{Meaning, is_heading, meaning};
use super::sections::Sections;
use super::{Dialect, Flag, Kind, Layout, Lines, Parsed, ReadOptions, Record, Role, kind, row_names, sample};
use crate::api::spelling::{HEADER, ROW_NAMES};
use crate::io::table::{Columns, Headings};

pub fn layout(
    lines: Lines,
    dialect: &Dialect,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Parsed<Layout> {
    let mut sample = sample::take(lines, dialect);
    let census = Census::take(&sample, dialect);
    let hidden = hidden_columns(&sample, &census, dialect, options);
    sample.iter_mut().for_each(|record| census.hide(&hidden, record, dialect));
    if options.gaps {
        sample::count_gaps_as_numbers(&mut sample, &hidden, census.margin, dialect);
    }
    let sections @ &Sections { headers, first_row, widest, ref table, .. } =
        &Sections::find(&sample, dialect, options, notes)?;
    let (width, margin, first_line) = (widest.width.max(1), table.margin, first_row.line.number);
    notes.extend((margin > 0).then(|| format!("skipped {margin} empty column(s) on the left")));

    let levels = levels(sections, dialect, options)?;
    let names = levels.first().map(Vec::as_slice);
    let header = names.map(|_| headers.first().map_or(first_line - 1, |it| it.line.number));
    notes.extend(header.map(|line| format!("line {line} names the columns; {HEADER} overrides this")));
    let (headings, heading) = (Headings { width, names }, names.map_or("", |names| &names[margin]));
    let as_header = names.is_none().then_some(Flag::Header(true));
    let mut chosen = headings.chosen(options).map_err(|error| error.offering(as_header))?;

    // Empty cells in the corner, or the names of the index, span the columns of row names.
    let is_blank = |&place: &usize| levels.iter().all(|names| names[place].is_empty());
    let may_span = options.columns.is_none() && headers.iter().any(|it| it.width == width);
    let further = (margin + 1..width).take_while(|place| may_span && is_blank(place)).count();
    // Under a plain header a lone name is a subtitle, unless it is padded as pandas prints it.
    let is_plain = levels.len() < 2 || headers.iter().all(|it| duplicates([it]) == 0);
    let spans = |it: &Record| !is_plain || heading.is_empty() || it.line.text.ends_with("  ");
    let is_spanned = headers.iter().skip(1).any(|it| names_the_index(table, &headers[0], it) && spans(it))
        || further > 0 && (heading.is_empty() || levels.len() > 1);
    let is_joined =
        levels.len() > 1 && duplicates(&headers[..1]) > 0 && duplicates(&headers[..levels.len()]) == 0;
    // A comment may be prose that starts with such a word, so the column must stand out too.
    let stands_out = heading.contains('_')
        || table.rows.iter().flat_map(|row| row.cells_from(margin + 1)).all(|it| it.integer().is_none());
    let meaning = match meaning(heading) {
        Meaning::Identifier if stands_out => Meaning::Identifier,
        _ if headers.is_empty() && dialect.delimiter == b' ' => Meaning::Measurement,
        // pandas puts the names of the levels above the index.
        _ if is_joined && levels[0].iter().filter(|name| *name == heading).count() == 1 => Meaning::Index,
        other => other,
    };
    let first = (census.column(margin), meaning, chosen.contains(&margin));
    let known = options.row_names.or(is_spanned.then_some(true));
    let is_named = known.map_or_else(|| row_names::are_first(sections, first, notes), Ok)?;
    let leading = usize::from(is_named) * if is_spanned { 1 + further } else { 1 };

    let columns = Columns {
        contents: &census.contents(first_line),
        margin: census.margin,
        headings: &headings,
        options,
    };
    let name_places = columns.naming_rows(margin..margin + leading, &chosen)?;
    let mut roles = vec![Role::Dropped; width];
    name_places.iter().for_each(|&place| roles[place] = Role::Name);
    let note = |list| format!("{list} names the rows; {ROW_NAMES} overrides this");
    notes.extend(headings.listing(&name_places).filter(|_| options.row_names.is_none()).map(note));
    chosen
        .retain(|&place| place >= margin + leading && (roles[place] != Role::Name || columns.is_text(place)));
    let numbers = columns.numbers(chosen, name_places.first(), notes)?;

    let levels = &levels[..if is_joined { levels.len() } else { levels.len().min(1) }];
    let name = |place: usize| Vec::from_iter(levels.iter().map(|it| &*it[place])).join(" ").trim().to_owned();
    let layout = Layout {
        // Above rows with names, a comment may be one of them.
        header: header.filter(|_| !headers.is_empty() || !table.named || is_heading(heading)),
        // Empty rows below the header are data too, unless they lack a name.
        first_row: match headers {
            [only] if options.gaps && name_places.is_empty() => only.line.number + 1,
            _ => first_line,
        },
        full_width: widest.line.number,
        margin,
        roles,
        columns: 0,
        column_names: names.map(|_| (0..width).map(name).collect()),
    };
    let layout = layout.keeping(&numbers).map_err(|error| error.offering([Flag::RowNames(false)]))?;
    let is_open = options.header.is_none() && names.is_none();
    if is_open && has_headings_beside(sections, &layout, (&census, options), dialect) {
        return Err(header::ambiguous(first_row));
    }
    Ok(layout)
}

/// For each place, whether it has no say in where the data starts. The first column always has.
fn hidden_columns(sample: &[Record], census: &Census, dialect: &Dialect, options: &ReadOptions) -> Vec<bool> {
    let width = census.width();
    let choose = |names: Option<&[String]>| Headings { width, names }.chosen(options).ok();
    // The header is not known yet, but it is the line that has the names asked for.
    let by_names = |record: &Record| {
        let choose = |text, corner| choose(Some(&names_by_place(text, corner, width, dialect)));
        let corner = census.lacks_corner(record).then_some(census.margin);
        choose(record.line.text, corner).or_else(|| choose(record.comment?, None))
    };
    let mut top = sample.iter().filter(|it| it.line.number <= census.first_line && census.is_aligned(it));
    let mut hidden = vec![true; width];
    for place in choose(None).or_else(|| top.find_map(by_names)).unwrap_or_else(|| (0..width).collect()) {
        hidden[place] = census.column(place).is_text();
    }
    hidden.iter_mut().take(census.margin + 1).for_each(|is_hidden| *is_hidden = false);
    hidden
}

/// A name for each of `width` places. `lacking` is the place that the line has no field for.
fn names_by_place(text: &str, lacking: Option<usize>, width: usize, dialect: &Dialect) -> Vec<String> {
    let mut names = dialect.names(text);
    if let Some(place) = lacking {
        names.insert(place.min(names.len()), String::new());
    }
    names.resize(width, String::new());
    names
}

/// The names in each row of the header, down to any dashes or names of the index.
fn levels(sections: &Sections, dialect: &Dialect, options: &ReadOptions) -> Parsed<Vec<Vec<String>>> {
    let Sections { table, headers, widest, commented, .. } = sections;
    let [top, lower @ ..] = headers else { return Ok(Vec::from_iter(commented.clone())) };
    let (&Record { line, fields, .. }, width) = (top, widest.width.max(1));
    let is_short = top.width + 1 == width && fields < widest.fields;
    let lacking = (is_short && options.row_names != Some(false)).then_some(table.margin);
    if fields < width && lacking.is_none() {
        let cause = format!("the header has {fields} fields, but line {} has {width}", widest.line.number);
        return Err(line.error(cause).offering([Flag::SkipRows(line.number)]));
    }
    let count = 1 + lower.iter().take_while(|it| !is_rule(it) && !names_the_index(table, top, it)).count();
    Ok(headers[..count].iter().map(|it| names_by_place(it.line.text, lacking, width, dialect)).collect())
}

/// Whether the fields beside the numbers of the first row suggest that it is a header after all.
fn has_headings_beside(
    sections: &Sections,
    layout: &Layout,
    (census, options): (&Census, &ReadOptions),
    dialect: &Dialect,
) -> bool {
    let Some(second) = sections.table.rows.get(1) else { return false };
    let [first, second] = [sections.first_row, second].map(|record| dialect.names(record.line.text));
    first.iter().zip(&second).zip(&layout.roles).enumerate().any(|(place, ((field, below), role))| {
        let is_given = *role == Role::Name && options.row_names.is_some();
        let is_odd = !is_given && census.column(place).has_one_word_among_numbers();
        let is_label = !matches!(role, Role::Number(_)) && kind(field) == Kind::Word && field != below;
        is_label && (is_odd || is_heading(field) && !is_heading(below))
    })
}
