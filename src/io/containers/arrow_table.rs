//! A table of Arrow columns as a matrix: its columns of numbers, or its one column of vectors.

use std::ops::Range;

use arrow_array::{Array, ArrayRef, RecordBatch, new_empty_array};
use arrow_schema::{Field, Schema};
use ndarray::{ArrayViewMut2, Axis, ShapeBuilder, s};
use serde_json::Value;

use super::arrow_cells::{self as cells, element_in, element_of};
use super::arrow_vectors::{Filled, fill_from_lists, fill_from_text, is_permuted};
use crate::api::spelling::ROW_NAMES;
use crate::io::sink::Entry;
use crate::io::table::labels::{Meaning, meaning, totals_read};
use crate::io::table::vectors::{self, VectorColumn};
use crate::io::table::{Columns, Contents, Headings, Parsed, read_or_hint};
use crate::io::{Flag, ReadOptions, limits};
use crate::matrix::Element;
use crate::{Error, Matrix, Result, memory, threads};

/// The columns of one task.
const TOGETHER: usize = 128;

pub type Batches<'b> = Box<dyn Iterator<Item = Result<RecordBatch>> + 'b>;

/// A file whose groups of rows can each be decoded alone.
pub trait Groups: Sync {
    fn schema(&self) -> &Schema;

    /// The rows that each group claims to have.
    fn heights(&self) -> Vec<usize>;

    /// The fields at these rising `places` of the schema.
    fn batches(&self, group: usize, places: &[usize]) -> Result<Batches<'_>>;
}

/// The rows of one group that are not skipped.
struct Part {
    group: usize,
    /// Among all the rows of the file: those of the group, and those of this part.
    whole: Range<usize>,
    rows: Range<usize>,
}

/// Places count as they would in a CSV file from pandas, with its index first.
struct Table<'t> {
    file: &'t dyn Groups,
    /// The place in the schema of each column.
    fields: Vec<usize>,
    index: usize,
    names: Vec<String>,
    parts: Vec<Part>,
    options: &'t ReadOptions,
}

pub fn read(file: &dyn Groups, member: Option<&str>, options: &ReadOptions) -> Result<Matrix<'static>> {
    options.check()?;
    read_or_hint(options, |options| Table::new(file, options)?.matrix(member))
}

/// What pandas says of each level of its index: the name of a column, or a range.
fn index_of(schema: &Schema) -> Option<Vec<Value>> {
    let about: Value = serde_json::from_str(schema.metadata().get("pandas")?).ok()?;
    about["index_columns"].as_array().cloned()
}

impl<'t> Table<'t> {
    fn new(file: &'t dyn Groups, options: &'t ReadOptions) -> Result<Self> {
        let (schema, heights) = (file.schema(), file.heights());
        let levels = index_of(schema).unwrap_or_default();
        let index = Vec::from_iter(levels.iter().filter_map(|name| schema.index_of(name.as_str()?).ok()));
        let others = (0..schema.fields().len()).filter(|place| !index.contains(place));
        let fields = Vec::from_iter(index.iter().copied().chain(others));
        let total = heights.iter().fold(0, |total: usize, &height| total.saturating_add(height));
        let kept = options.skip_rows.unwrap_or(0)..total.saturating_sub(options.skip_footer.unwrap_or(0));
        limits::check_dimensions([total, fields.len()])?;
        limits::check_dimensions([kept.len(), fields.len()])?;
        let (mut parts, mut start) = (Vec::new(), 0);
        for (group, height) in heights.into_iter().enumerate() {
            let rows = start.max(kept.start)..kept.end.min(start + height);
            parts.extend((!rows.is_empty()).then_some(Part { group, whole: start..start + height, rows }));
            start += height;
        }
        let names = fields.iter().map(|&place| schema.field(place).name().clone()).collect();
        Ok(Self { file, fields, index: index.len(), names, parts, options })
    }

    fn field(&self, place: usize) -> &Field {
        self.file.schema().field(self.fields[place])
    }

    fn headings(&self) -> Headings<'_> {
        Headings { width: self.names.len(), names: Some(&self.names) }
    }

    fn height(&self) -> usize {
        self.parts.iter().map(|part| part.rows.len()).sum()
    }

    /// Gives `visit` the columns at `places`, in batches, each with the row of the file that it starts at.
    fn visit(
        &self,
        part: &Part,
        places: &[usize],
        visit: &mut dyn FnMut(usize, &[ArrayRef]) -> Result<()>,
    ) -> Result<()> {
        let mut fields = Vec::from_iter(places.iter().map(|&place| self.fields[place]));
        fields.sort_unstable();
        let mut start = part.whole.start;
        for batch in self.file.batches(part.group, &fields)? {
            let batch = batch?;
            let rows = start.max(part.rows.start)..part.rows.end.min(start + batch.num_rows());
            let column = |&place: &usize| {
                let column = batch.column(fields.partition_point(|&field| field < self.fields[place]));
                column.slice(rows.start - start, rows.len())
            };
            if !rows.is_empty() {
                visit(rows.start, &Vec::from_iter(places.iter().map(column)))?;
            }
            start += batch.num_rows();
            if start > part.whole.end {
                break;
            }
        }
        match start == part.whole.end {
            true => Ok(()),
            false => Err(limits::damaged(
                "table",
                format_args!("a group does not have its {} rows", part.whole.len()),
            )),
        }
    }

    /// The first cell of a column that is not null, within so many `groups`.
    fn first_cell(&self, place: usize, groups: usize) -> Result<Option<ArrayRef>> {
        for part in self.parts.iter().take(groups) {
            for batch in self.file.batches(part.group, &[self.fields[place]])? {
                let column = batch?.column(0).clone();
                if let Some(row) = (0..column.len()).find(|&row| column.is_valid(row)) {
                    return Ok(Some(column.slice(row, 1)));
                }
            }
        }
        Ok(None)
    }

    fn contents(&self, place: usize) -> Result<Contents> {
        let kind = self.field(place).data_type();
        let first = if cells::is_string(kind) { self.first_cell(place, 1)? } else { None };
        let has_printed_vectors =
            first.and_then(|cell| cells::names(&cell)).is_some_and(|it| vectors::is_vector(&it[0]));
        Ok(Contents {
            is_text: element_of(kind).is_none() || self.is_of_pandas(place),
            holds_vectors: element_in(kind).is_some() || has_printed_vectors,
            holds_integers: kind.is_integer() && !self.is_of_pandas(place),
            // Beside an index, nothing else would be called as a saved counter is.
            rises: self.index > 0,
            ..Contents::default()
        })
    }

    fn matrix(&self, member: Option<&str>) -> Parsed<Matrix<'static>> {
        let (headings, options) = (self.headings(), self.options);
        let contents = (0..headings.width).map(|place| self.contents(place)).collect::<Result<Vec<_>>>()?;
        let (mut matrix, naming, mut notes) =
            match VectorColumn::choose((&headings, &contents), self.index, member, options)? {
                Some(VectorColumn { place, naming, notes }) => (self.vectors(place)?, naming, notes),
                None => self.numbers(&contents)?,
            };
        let names = match naming.iter().find(|&&place| !self.can_name(place)) {
            Some(&place) => {
                notes.push(format!(
                    "the rows have no names after all, since {} is of a type that is not read",
                    headings.describe(place)
                ));
                None
            }
            None if naming.is_empty() => self.names_from_range().filter(|_| options.row_names != Some(false)),
            None => Some(self.row_names(&naming)?),
        };
        notes.extend(totals_read([names.as_deref(), matrix.column_names()]));
        (matrix.origin_mut().labels[0], matrix.origin_mut().marked_notes) = (names, notes);
        Ok(matrix)
    }

    /// Periods and intervals are stored as numbers that mean nothing without pandas.
    fn is_of_pandas(&self, place: usize) -> bool {
        self.field(place).extension_type_name().is_some_and(|name| name.starts_with("pandas."))
    }

    fn can_name(&self, place: usize) -> bool {
        cells::names(&new_empty_array(self.field(place).data_type())).is_some() && !self.is_of_pandas(place)
    }

    /// An index in even steps is not stored. It is left out if it only counts from 0, or if the rows have changed since.
    fn names_from_range(&self) -> Option<Vec<String>> {
        let range = index_of(self.file.schema())?.pop()?;
        let [start, stop, step] =
            ["start", "stop", "step"].map(|field| range[field].as_i64().map(i128::from));
        let (start, stop, step, total) =
            (start?, stop?, step?, self.file.heights().iter().sum::<usize>() as i128);
        let fits = (start + total * step - stop).abs() < step.abs();
        let rows = self.parts.iter().flat_map(|part| part.rows.clone());
        (fits && (start, step) != (0, 1))
            .then(|| rows.map(|row| (start + row as i128 * step).to_string()).collect())
    }

    fn row_names(&self, places: &[usize]) -> Result<Vec<String>> {
        memory::require((2 * size_of::<String>() * self.height()) as f64, "the names of the rows")?;
        let of_part = |part| {
            let mut names = Vec::new();
            self.visit(part, places, &mut |_, columns| {
                let join = |upper: Vec<String>, lower: Vec<String>| {
                    upper.into_iter().zip(lower).map(|(x, y)| x + " " + &y).collect()
                };
                names.extend(
                    columns
                        .iter()
                        .filter_map(|column| cells::names(column))
                        .reduce(join)
                        .into_iter()
                        .flatten(),
                );
                memory::check()
            })?;
            Ok(names)
        };
        Ok(threads::try_map(&self.parts, threads::COSTLY, of_part)?.into_iter().flatten().collect())
    }

    /// The columns of numbers, the places that name their rows, and notes.
    fn numbers(&self, contents: &[Contents]) -> Parsed<(Matrix<'static>, Vec<usize>, Vec<String>)> {
        let (headings, options, first) = (&self.headings(), self.options, contents[0]);
        let mut chosen = headings.chosen(options)?;
        let is_asked_for = options.columns.is_some() && chosen.contains(&0) && self.index == 0;
        let is_index = first.holds_integers
            && !is_asked_for
            && (self.names[0].is_empty() || meaning(&self.names[0]) != Meaning::Measurement);
        let is_named = options.row_names.unwrap_or(self.index > 0 || first.is_text || is_index);
        let leading = usize::from(is_named) * self.index.max(1);
        let columns = Columns { contents, margin: 0, headings, options };
        let naming = columns.naming_rows(0..leading, &chosen)?;
        let note = |list| format!("{list} names the rows; {ROW_NAMES} overrides this");
        let is_guessed = options.row_names.is_none() && self.index == 0;
        let mut notes = Vec::from_iter(headings.listing(&naming).filter(|_| is_guessed).map(note));
        chosen.retain(|&place| place >= leading && (!naming.contains(&place) || columns.is_text(place)));
        let places = columns.numbers(chosen, naming.first(), &mut notes)?;
        if let Some(&place) = places.iter().find(|&&place| contents[place].is_text) {
            let error = Error::input(format!("{} does not hold numbers", headings.describe(place)));
            return Err(error.offering([Flag::DropColumn(place)]));
        } else if places.is_empty() {
            return Err(Error::input("no column of numbers is left").offering([Flag::RowNames(false)]));
        }
        let is_narrow =
            |&place: &usize| element_of(self.field(place).data_type()).is_some_and(Element::is_narrow_float);
        let shape = [self.height(), places.len()];
        let mut matrix = match places.iter().all(is_narrow) {
            true => self
                .filled(shape, true, |part, left, out| self.fill_columns::<f32>(part, &places[left..], out)),
            false => self
                .filled(shape, true, |part, left, out| self.fill_columns::<f64>(part, &places[left..], out)),
        }?;
        matrix.origin_mut().labels[1] = Some(places.iter().map(|&place| self.names[place].clone()).collect());
        Ok((matrix, naming, notes))
    }

    fn vectors(&self, place: usize) -> Result<Matrix<'static>> {
        let (field, column) = (self.field(place), self.headings().describe(place));
        if field.extension_type_metadata().is_some_and(|about| is_permuted(about) == Some(true)) {
            return Err(limits::not_read(
                "a column of permuted tensors",
                "save it again without a permutation",
            )
            .within(&column));
        }
        let first = self
            .first_cell(place, usize::MAX)?
            .ok_or_else(|| Error::input(format!("{column} is all nulls")))?;
        let len = match cells::names(&first) {
            Some(printed) => vectors::entries(&printed[0]).map_or(0, Iterator::count),
            None => cells::list_at(&first, 0).1.len(),
        };
        let shape = limits::check_dimensions([self.height(), len])?;
        match element_in(field.data_type()).map(Element::is_narrow_float) {
            Some(true) => self.filled(shape, false, |part, _, out| {
                self.fill_rows::<f32>(part, place, out, fill_from_lists)
            }),
            Some(false) => self.filled(shape, false, |part, _, out| {
                self.fill_rows::<f64>(part, place, out, fill_from_lists)
            }),
            None => {
                self.filled(shape, false, |part, _, out| self.fill_rows(part, place, out, fill_from_text))
            }
        }
    }

    /// `fill` gets a part, the first of some columns, and their room. It says whether it rounded an integer.
    fn filled<T: Entry + bytemuck::Pod>(
        &self,
        shape @ [rows, columns]: [usize; 2],
        column_major: bool,
        fill: impl Fn(&Part, usize, ArrayViewMut2<T>) -> Result<bool> + Sync,
    ) -> Result<Matrix<'static>> {
        memory::require(
            size_of::<T>() as f64 * rows as f64 * columns as f64,
            &format!("a {rows}×{columns} table"),
        )?;
        let (mut values, mut tasks) = (memory::zeroed::<T>(rows * columns), Vec::new());
        let mut below =
            ArrayViewMut2::from_shape(shape.set_f(column_major), &mut values).expect("lengths agree");
        let width = if column_major { TOGETHER } else { columns };
        for part in &self.parts {
            let mut right;
            (right, below) = below.split_at(Axis(0), part.rows.len());
            for left in (0..columns).step_by(width) {
                let some;
                (some, right) = right.split_at(Axis(1), width.min(columns - left));
                tasks.push((part, left, some));
            }
        }
        let is_rounded = threads::try_map(tasks, threads::COSTLY, |(part, left, out)| fill(part, left, out))?
            .contains(&true);
        let mut matrix = Matrix::from_vec(values, shape, column_major);
        matrix.origin_mut().is_rounded = is_rounded;
        Ok(matrix)
    }

    fn at(&self, row: usize, place: usize, error: Error) -> Error {
        error.within(&format!("row {}, {}", row + 1, self.headings().describe(place)))
    }

    fn fill_columns<T: Entry>(
        &self,
        part: &Part,
        places: &[usize],
        mut out: ArrayViewMut2<T>,
    ) -> Result<bool> {
        let (places, mut is_rounded) = (&places[..out.ncols()], false);
        self.visit(part, places, &mut |first, columns| {
            for (at, (column, &place)) in columns.iter().zip(places).enumerate() {
                if let Some(row) = cells::refused_null(column, self.options) {
                    return Err(self.at(first + row, place, vectors::gap("the value")));
                }
                let top = first - part.rows.start;
                let room = out.slice_mut(s![top..top + column.len(), at]).into_slice().expect("column-major");
                is_rounded |= cells::decode(column, room);
            }
            Ok(())
        })?;
        Ok(is_rounded)
    }

    fn fill_rows<T: Entry>(
        &self,
        part: &Part,
        place: usize,
        out: ArrayViewMut2<T>,
        fill: fn(&ReadOptions, &dyn Array, &mut [T]) -> Filled,
    ) -> Result<bool> {
        let (len, mut is_rounded) = (out.ncols(), false);
        let out = out.into_slice().expect("row-major");
        self.visit(part, &[place], &mut |first, columns| {
            let room = &mut out[(first - part.rows.start) * len..][..columns[0].len() * len];
            is_rounded |= fill(self.options, &columns[0], room)
                .map_err(|(row, error)| self.at(first + row, place, error))?;
            Ok(())
        })?;
        Ok(is_rounded)
    }
}
