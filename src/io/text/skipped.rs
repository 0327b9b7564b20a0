//! The lines of a table that are not rows: each leaves a note, and none may have the shape of a row.

use super::Line;
use super::dialect::Dialect;
use super::hints::for_one_file;
use super::layout::{Layout, Role};
use super::number::Kind;
use crate::Result;
use crate::api::spelling::COMMENT;

#[derive(Default)]
pub struct Skipped {
    comments: usize,
    /// Blank lines between rows, and those since the last row.
    gaps: usize,
    blanks: usize,
    has_row: bool,
    empty_rows: usize,
    first_empty_row: Option<usize>,
}

impl Skipped {
    pub fn blank(&mut self, line: Line, dialect: &Dialect) {
        if dialect.delimiter != b' ' && line.text.as_bytes().contains(&dialect.delimiter) {
            self.empty_rows += 1;
            self.first_empty_row.get_or_insert(line.number);
        } else {
            self.blanks += 1;
        }
    }

    /// `text` is what follows the mark.
    pub fn comment(&mut self, line: Line, text: &str, dialect: &Dialect, layout: &Layout) -> Result<()> {
        self.comments += 1;
        if !(dialect.guesses_comments() && could_be_a_row(line, dialect, layout)) {
            return Ok(());
        }
        let mark = line.text[..line.text.len() - text.len()].trim_start_matches([' ', '\u{feff}']);
        let (none, this) = (COMMENT.set_to("''"), COMMENT.set_to(format!("'{mark}'")));
        let way_out =
            format!("say {none} to read it as a row, or {this} to skip it {}", for_one_file(COMMENT));
        Err(line.error("this could be a comment or a row with an odd name").with_hint(way_out))
    }

    pub fn row(&mut self) {
        self.gaps += if self.has_row { self.blanks } else { 0 };
        (self.blanks, self.has_row) = (0, true);
    }

    pub fn add_notes(self, notes: &mut Vec<String>) {
        let Self { comments, gaps, empty_rows, first_empty_row, .. } = self;
        notes.extend(
            (comments > 0).then(|| format!("skipped {comments} comment line(s); {COMMENT} overrides this")),
        );
        notes.extend((gaps > 0).then(|| format!("skipped {gaps} blank line(s) between rows")));
        notes.extend(
            first_empty_row
                .map(|line| format!("skipped {empty_rows} row(s) of empty cells, from line {line}")),
        );
    }
}

/// Where a row starts with a number, a mark before it can only be a comment's.
fn could_be_a_row(line: Line, dialect: &Dialect, layout: &Layout) -> bool {
    if matches!(layout.roles[0], Role::Number(_) | Role::Margin) || Some(line.number) < layout.lines.header {
        return false;
    }
    let (mut fields, mut has_number) = (dialect.fields(dialect.without_remark(line.text)), false);
    for role in &layout.roles {
        match (role, fields.next().map(|field| dialect.kind(&field.text))) {
            (_, None) | (Role::Number(_), Some(Kind::Word | Kind::Digits)) => return false,
            (Role::Number(_), Some(Kind::Number | Kind::Quantity)) => has_number = true,
            _ => {}
        }
    }
    has_number && fields.all(|field| field.is_blank())
}
