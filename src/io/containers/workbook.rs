//! The cells of a workbook's sheets.

use std::collections::{BTreeMap, HashMap};
use std::io::{Cursor, Read};
use std::ops::ControlFlow;

use calamine::{Data, Ods, Reader, Sheets, Xls, Xlsb, Xlsx};
use zip::ZipArchive;

use crate::io::limits::{self, MOST_HEADER_BYTES};
use crate::{Error, Result, memory};

/// A larger merged range is no heading.
const MOST_MERGED: usize = 1 << 20;

pub struct Workbook<'b> {
    sheets: Sheets<Cursor<&'b [u8]>>,
    /// Its writer has left the formulas to whoever opens it, and may have saved 0 for each.
    awaits_calculation: bool,
}

/// Takes a cell that is not empty, with its row and column from 0. Cells come row by row.
type Visit<'v> = &'v mut dyn FnMut([usize; 2], &Data) -> Result<ControlFlow<()>>;

pub fn unreadable(cause: impl std::fmt::Display) -> Error {
    let hint = "if it is truncated or damaged, copy it again; else save the sheet as CSV";
    Error::input(format!("the workbook cannot be read: {cause}")).with_hint(hint)
}

fn unsaved([row, column]: [usize; 2]) -> Error {
    let error =
        Error::input(format!("line {}, column {}: the formula has no saved value", row + 1, column + 1));
    error.with_hint("open the workbook in a spreadsheet, and save it")
}

impl<'b> Workbook<'b> {
    pub fn open(bytes: &'b [u8]) -> Result<Self> {
        let file = Cursor::new(bytes);
        let Ok(mut zip) = ZipArchive::new(file.clone()) else {
            return Ok(Self {
                sheets: Sheets::Xls(Xls::new(file).map_err(unreadable)?),
                awaits_calculation: false,
            });
        };
        if zip.decompressed_size() > Some(limits::most_inflated(bytes.len()).into()) {
            return Err(limits::expands_too_far());
        }
        let mut about = String::new();
        if let Ok(member) = zip.by_name("xl/workbook.xml") {
            // A fault in it is for the decoder to name.
            let _ = member.take(MOST_HEADER_BYTES as u64).read_to_string(&mut about);
        }
        let holds = |name| zip.index_for_name(name).is_some();
        let sheets = match (holds("content.xml"), holds("xl/workbook.bin")) {
            (true, _) => Ods::new(file).map(Sheets::Ods).map_err(unreadable),
            (_, true) => Xlsb::new(file).map(Sheets::Xlsb).map_err(unreadable),
            _ => Xlsx::new(file).map(Sheets::Xlsx).map_err(unreadable),
        }?;
        Ok(Self { sheets, awaits_calculation: about.contains(r#"fullCalcOnLoad="1""#) })
    }

    pub fn sheet_names(&self) -> Vec<String> {
        self.sheets.sheet_names()
    }

    /// A merged range has its value in each of its cells, unless it is a title: one row, from the sheet's left edge.
    pub fn for_each_cell(&mut self, sheet: &str, visit: Visit) -> Result<()> {
        let merged = match &mut self.sheets {
            Sheets::Xlsx(book) => book.merge_cells_by_sheet_name(sheet).unwrap_or_default(),
            Sheets::Xls(book) => book.merge_cells_by_sheet_name(sheet).unwrap_or_default(),
            _ => Vec::new(),
        };
        let place = |(row, column): (u32, u32)| [row as usize, column as usize];
        let ends =
            HashMap::<_, _>::from_iter(merged.iter().map(|range| (place(range.start), place(range.end))));
        let (mut edge, mut copies) = (usize::MAX, BTreeMap::<[usize; 2], Data>::new());
        if !ends.is_empty() {
            self.for_each_stored(sheet, &mut |[_, column], _| {
                edge = edge.min(column);
                Ok(ControlFlow::Continue(()))
            })?;
        }
        self.for_each_stored(sheet, &mut |at @ [top, left], cell| {
            while let Some(copy) = copies.first_entry().filter(|copy| *copy.key() <= at) {
                let (place, copy) = copy.remove_entry();
                if place < at && visit(place, &copy)?.is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
            if let Some(&[bottom, right]) = ends.get(&at).filter(|end| end[0] > top || left > edge) {
                let places = (top..=bottom).flat_map(|row| (left..=right).map(move |column| [row, column]));
                memory::require(size_of::<Data>() as f64 * copies.len() as f64, "the merged cells")?;
                copies.extend(places.skip(1).take(MOST_MERGED).map(|place| (place, cell.clone())));
            }
            visit(at, cell)
        })?;
        copies.into_iter().try_for_each(|(place, copy)| visit(place, &copy).map(drop))
    }

    pub fn for_each_stored(&mut self, sheet: &str, visit: Visit) -> Result<()> {
        let Sheets::Xlsx(book) = &mut self.sheets else {
            let cells = self.sheets.worksheet_range(sheet).map_err(unreadable)?;
            let (top, left) = cells.start().unwrap_or_default();
            for (row, column, cell) in cells.used_cells() {
                if visit([top as usize + row, left as usize + column], cell)?.is_break() {
                    break;
                }
            }
            return Ok(());
        };
        let mut cells = match book.worksheet_cells_reader(sheet) {
            Err(calamine::XlsxError::NotAWorksheet(_)) => return Ok(()),
            cells => cells.map_err(unreadable)?,
        };
        let (mut first_formula, mut are_zeros) = (None, self.awaits_calculation);
        while let Some(cell) = cells.next_cell_with_formula().map_err(unreadable)? {
            let (place, value) = ([cell.pos.0 as usize, cell.pos.1 as usize], Data::from(cell.value));
            if cell.formula.is_some() {
                first_formula.get_or_insert(place);
                are_zeros &= value == Data::Float(0.0);
            }
            match value {
                Data::Empty if cell.formula.is_some() => return Err(unsaved(place)),
                Data::Empty => {}
                value if visit(place, &value)?.is_break() => return Ok(()),
                _ => {}
            }
        }
        first_formula.filter(|_| are_zeros).map_or(Ok(()), |place| Err(unsaved(place)))
    }
}
