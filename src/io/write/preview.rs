//! The start of a product, for a terminal of 80 columns.

use unicode_width::UnicodeWidthStr;

use super::Encoder;
use crate::io::sink::{Layout, Sink, Slab};
use crate::{Keep, Result, SparseRows};

const ROWS: usize = 8;
/// Row names take the place of one column.
const COLUMNS: usize = 6;
const CELL: usize = 12;

pub struct Writer<'w> {
    out: Encoder<'w>,
    /// Row names and column names.
    names: [Option<&'w [String]>; 2],
    pairs_shown: usize,
    order: Keep,
}

impl<'w> Writer<'w> {
    pub fn new(out: Encoder<'w>, names: [Option<&'w [String]>; 2]) -> Self {
        Self { out, names, pairs_shown: 0, order: Keep::Largest }
    }

    fn columns(&self) -> usize {
        COLUMNS - usize::from(self.names[0].is_some())
    }
}

fn cell(value: f64) -> String {
    match value.abs() {
        0.0 | 1e-2..1e5 => format!("{value:CELL$.4}"),
        _ => format!("{value:CELL$.3e}"),
    }
}

/// `name` in less than `width` columns, with nothing that would steer a terminal, and the spaces that fill them.
fn fitted(name: &str, width: usize) -> [String; 2] {
    let mut shown: String =
        name.chars().take(width).map(|letter| if letter.is_control() { '?' } else { letter }).collect();
    if shown.width() >= width {
        while shown.width() + 1 >= width {
            shown.pop();
        }
        shown.push('…');
    }
    let spaces = " ".repeat(width - shown.width());
    [shown, spaces]
}

impl Sink for Writer<'_> {
    fn check_room(&self, layout: Layout) -> Result<()> {
        self.out.check_room(layout, layout.dtype.bytes())
    }

    fn begin(&mut self, Layout { rows, columns, dtype, is_sparse, order, .. }: Layout) -> Result<()> {
        self.order = order;
        // Held back until the end, so that it does not run into a progress bar.
        self.out.destination.restart(true)?;
        let part = match is_sparse {
            true => "first kept entries of the ",
            false if rows > ROWS || columns > self.columns() => "top left corner of the ",
            false => "",
        };
        self.out.put(format!("{part}{rows}×{columns} {dtype} product; save it with -o FILE\n").as_bytes())?;
        let Some(names) = self.names[1].filter(|_| !is_sparse) else { return Ok(()) };
        let names = self.names[0].map(|_| "").into_iter().chain(names.iter().map(String::as_str));
        let heading: String = names
            .take(COLUMNS)
            .map(|name| fitted(name, CELL))
            .flat_map(|[name, spaces]| [spaces, name])
            .collect();
        self.out.put(format!("{heading}\n").as_bytes())
    }

    fn dense_rows(&mut self, top: usize, slab: Slab) -> Result<()> {
        if top >= ROWS {
            return Ok(());
        }
        let slab = slab.widened();
        let more = if slab.ncols() > self.columns() { "  ..." } else { "" };
        (top..ROWS).zip(slab.rows()).try_for_each(|(place, row)| {
            let name = self.names[0].map(|names| fitted(&names[place], CELL).concat());
            let cells: String =
                name.into_iter().chain(row.iter().map(|&value| cell(value))).take(COLUMNS).collect();
            self.out.put(format!("{cells}{more}\n").as_bytes())
        })
    }

    fn sparse_rows(&mut self, top: usize, rows: SparseRows) -> Result<()> {
        const NAME: usize = 2 * CELL;
        let order = self.order;
        let pairs = (0..rows.shape.0).flat_map(|row| {
            rows.best_first(row, order, Vec::new()).into_iter().map(move |it| (top + row, it))
        });
        for (row, (column, value)) in pairs.take(ROWS - self.pairs_shown) {
            let [row, column] = [(self.names[0], row), (self.names[1], column)].map(|(names, index)| {
                fitted(&names.map_or(index.to_string(), |names| names[index].clone()), NAME).concat()
            });
            self.out.put(format!("{row}{column}{}\n", cell(value)).as_bytes())?;
            self.pairs_shown += 1;
        }
        Ok(())
    }
}

#[test]
fn names_are_fitted_by_the_columns_that_they_take() {
    assert_eq!(fitted("日本語の列", 8), ["日本語…", " "]);
    assert_eq!(fitted("a\x1b", 4), ["a?", "  "]);
}
