//! Whether two operands can be multiplied at all.

use super::operands::Measuring;
use super::{Costs, Operands};
use crate::api::monitor::Monitor;
use crate::api::spelling::{IGNORE_NAMES, MISSING, TRANSPOSE};
use crate::matrix::are_alike;
use crate::{Dtype, Error, ErrorKind, Input, Matrix, Options, Result, Shape, memory};

impl<'a> Operands<'a> {
    pub fn new(a: Matrix<'a>, b: Matrix<'a>) -> Result<Self> {
        Self::unread(a, b)?.ready_for_passes()
    }

    /// The same, once sparse operands are known to be sound and to have room for their indexes.
    pub fn ready_for_passes(self) -> Result<Self> {
        let Self { a, b, symmetric, .. } = &self;
        if !a.is_sparse() && !b.is_sparse() {
            return Ok(self);
        }
        a.require_sound("A")?;
        b.require_sound("B")?;
        require_room(a, b, *symmetric)?;
        Ok(Self { costs: Costs::new(a, b, *symmetric), ..self })
    }

    /// Looks at no entry. Sparse operands are then fit only for the routes that check what they read.
    pub fn unread(a: Matrix<'a>, b: Matrix<'a>) -> Result<Self> {
        a.require_entries("A")?;
        b.require_entries("B")?;
        require_two_axes(&a, &b)?;
        require_matching_shapes(&a, &b)?;
        require_names_in_order((&a, "A"), a.column_names(), (&b, "B"), b.row_names())?;
        let shape = Shape { m: a.nrows(), n: a.ncols(), p: b.ncols() };
        let symmetric = a.is_same_as(&b.t());
        let (costs, usual_type) = (Costs::from_shapes(&a, &b, symmetric), Self::usual_type_of(&a, &b));
        Ok(Self {
            a,
            b,
            shape,
            symmetric,
            costs,
            usual_type,
            measuring: Measuring::NONE,
            moves: None,
            range: None,
            pairwise: None,
        })
    }

    /// X by a copy of Xᵀ as X against itself, so that the product is as symmetric and semidefinite as that.
    pub fn with_copies_joined(self, monitor: &Monitor) -> Result<Self> {
        /// A smaller product is summed in floats, in which both triangles agree anyway.
        const LEAST_ROWS: usize = 4;
        let (Self { a, b, shape: Shape { m, n, p }, .. }, mut buffers) = (&self, [Vec::new(), Vec::new()]);
        if self.symmetric
            || m != p
            || *m < LEAST_ROWS
            || [a, b]
                .iter()
                .any(|it| it.is_sparse() || it.kernel().is_some() || it.may_be_rounded(f64::INFINITY))
        {
            return Ok(self);
        }
        // One entry mostly settles it.
        let (row, term, [ours, theirs]) = (m - 1..*m, n / 2..n / 2 + 1, &mut buffers);
        if !are_alike(
            a.tile::<f64>(row.clone(), term.clone(), ours)[(0, 0)],
            b.tile::<f64>(term, row, theirs)[(0, 0)],
        ) || !a.equals(&b.t(), monitor)?
        {
            return Ok(self);
        }
        let (a, b) = if b.is_prepared() {
            (b.t().standing_for(a), b.clone())
        } else {
            (a.clone(), a.t().standing_for(b))
        };
        Ok(Self { costs: Costs::new(&a, &b, true), a, b, symmetric: true, ..self })
    }

    pub fn result_type(&self, options: &Options) -> Dtype {
        options.dtype.unwrap_or(self.usual_type)
    }

    /// f32 if both hold floats of 32 bits or fewer.
    pub fn usual_type_of(a: &Matrix, b: &Matrix) -> Dtype {
        if a.is_narrow() && b.is_narrow() { Dtype::F32 } else { Dtype::F64 }
    }

    /// The names of the terms, from whichever operand has them.
    pub fn term_names(&self) -> Option<&[String]> {
        self.a.column_names().or(self.b.row_names())
    }

    pub fn notes(&self) -> Vec<String> {
        Self::notes_of(&self.a, &self.b)
    }

    /// What the readers noted, once each.
    pub fn notes_of_readers(a: &Matrix, b: &Matrix) -> Vec<String> {
        let of_b = b.origin.marked_notes.iter().filter(|note| !a.origin.marked_notes.contains(note));
        a.origin.marked_notes.iter().chain(of_b).cloned().collect()
    }

    /// The same, and whether their names differ.
    pub fn notes_of(a: &Matrix, b: &Matrix) -> Vec<String> {
        let mut notes = Self::notes_of_readers(a, b);
        if let (Some(columns), Some(rows)) = (a.column_names(), b.row_names())
            && columns != rows
        {
            notes.push("A's column names and B's row names differ; matched by position".into());
        }
        notes
    }

    /// Checks that `c` has the shape of the product, and its names in the same order.
    pub fn require_product_fits(&self, c: &Matrix) -> Result<()> {
        let Shape { m, p, .. } = self.shape;
        if c.shape() != (m, p) {
            let message = format!("it is {}×{}, but the product is {m}×{p}", c.nrows(), c.ncols());
            return Err(Error::new(ErrorKind::Shape, message).within(c.name("C")));
        }
        if let (Some(ours), Some(theirs)) = (&self.a.origin.row_axes, &c.origin.row_axes)
            && ours != theirs
        {
            let message = format!("its leading axes are {theirs:?}, but those of the product are {ours:?}");
            return Err(Error::new(ErrorKind::Shape, message).within(c.name("C")));
        }
        c.require_no_kernel("be the product that is judged")?;
        c.require_sound("C")?;
        require_names_in_order((&self.a, "A"), self.a.row_names(), (c, "C"), c.row_names())?;
        require_names_in_order((&self.b, "B"), self.b.column_names(), (c, "C"), c.column_names())
    }
}

/// For the indexes of sparse operands, and a few numbers for each term.
pub fn require_room(a: &Matrix, b: &Matrix, symmetric: bool) -> Result<()> {
    let indexes = |matrix: &Matrix| match matrix.is_sparse() && !matrix.is_prepared() {
        true => 32.0 * matrix.stored_entries() + 8.0 * (matrix.nrows() + matrix.ncols()) as f64,
        false => 0.0,
    };
    let bytes = 32.0 * a.ncols() as f64 + indexes(a) + if symmetric { 0.0 } else { indexes(b) };
    memory::require(bytes, &format!("a {}×{}×{} product", a.nrows(), a.ncols(), b.ncols()))
}

/// Leading axes can only stand for the rows of the product.
fn require_two_axes(a: &Matrix, b: &Matrix) -> Result<()> {
    let refusal = |matrix: &Matrix, role, why| {
        let axes = 1 + matrix.origin.row_axes.as_ref()?.len();
        let error =
            Error::new(ErrorKind::Shape, format!("the array is {axes}-D, {why}")).within(matrix.name(role));
        Some(error.with_hint("reshape it to two dimensions, or take one slice"))
    };
    let of_a = refusal(a, "A", "so it cannot be transposed").filter(|_| a.is_transposed());
    of_a.or_else(|| refusal(b, "B", "and only a whole product, or a gate on one, takes a stack as B"))
        .map_or(Ok(()), Err)
}

fn require_matching_shapes(a: &Matrix, b: &Matrix) -> Result<()> {
    if a.ncols() == b.nrows() {
        return Ok(());
    }
    // A 1-D B is turned into a column with no flag.
    let is_flagged =
        |matrix: &Matrix, role| matrix.is_transposed() != (role == "B" && matrix.origin.is_vector);
    let describe = |matrix: &Matrix, role| {
        let transposed = if is_flagged(matrix, role) { " transposed" } else { "" };
        format!("{}{transposed} ({}×{})", matrix.name(role), matrix.nrows(), matrix.ncols())
    };
    let message = format!(
        "cannot multiply {} by {}: {} columns against {} rows",
        describe(a, "A"),
        describe(b, "B"),
        a.ncols(),
        b.nrows()
    );
    let [change_a, change_b] = [(a, "A", 'a'), (b, "B", 'b')].map(|(matrix, role, side)| {
        format!("{} {}", if is_flagged(matrix, role) { "drop" } else { "add" }, TRANSPOSE.for_side(side))
    });
    // When the files swap places, the flags stay where they are.
    let [new_a, new_b] = [(b, is_flagged(a, "A")), (a, is_flagged(b, "B") != a.origin.is_vector)].map(
        |(matrix, transposed)| if matrix.is_transposed() == transposed { matrix.clone() } else { matrix.t() },
    );
    let ways: Vec<_> = [
        ("swap A and B".into(), new_a, new_b),
        (change_a.clone(), a.t(), b.clone()),
        (change_b.clone(), a.clone(), b.t()),
        (format!("{change_a} and {change_b}"), a.t(), b.t()),
    ]
    .into_iter()
    .filter(|(_, a, b)| a.ncols() == b.nrows() && require_two_axes(a, b).is_ok())
    .take(3)
    .map(|(flags, a, b)| format!("{flags} for a {}×{} product", a.nrows(), b.ncols()))
    .collect();
    let error = Error::new(ErrorKind::Shape, message);
    let as_read = |input: Input| Some(format!("{} was read as {input}", input.table.as_ref()?));
    let mut hints = Vec::from_iter([a, b].into_iter().map(Input::of).filter_map(as_read));
    hints.dedup();
    let hint = if ways.is_empty() { hints.join("; ") } else { ways.join(", or ") };
    Err(if hint.is_empty() { error } else { error.with_hint(hint) })
}

pub fn require_names_in_order(
    (first, first_role): (&Matrix, &str),
    first_names: Option<&[String]>,
    (second, second_role): (&Matrix, &str),
    second_names: Option<&[String]>,
) -> Result<()> {
    let (Some(ours), Some(theirs)) = (first_names, second_names) else { return Ok(()) };
    if first.origin.by_position || second.origin.by_position {
        return Ok(());
    }
    let Some(place) = ours.iter().zip(theirs).position(|(x, y)| x != y) else { return Ok(()) };
    let [mut sorted_ours, mut sorted_theirs] = [ours, theirs].map(Vec::from_iter);
    sorted_ours.sort_unstable();
    sorted_theirs.sort_unstable();
    if sorted_ours != sorted_theirs {
        return Ok(());
    }
    let message = format!(
        "{} and {} have the same names in a different order: number {} is {:?} in one and {:?} in the other",
        first.name(first_role),
        second.name(second_role),
        place + 1,
        ours[place],
        theirs[place]
    );
    Err(Error::new(ErrorKind::Shape, message)
        .with_hint(format!("put both in the same order, or add {IGNORE_NAMES} to go by position")))
}

impl Matrix<'_> {
    pub(crate) fn require_entries(&self, role: &str) -> Result<()> {
        let ((rows @ 0, columns) | (rows, columns @ 0)) = self.shape() else { return Ok(()) };
        Err(Error::input(format!("the matrix is empty ({rows}×{columns})")).within(self.name(role)))
    }

    /// Like [`require_finite`](Self::require_finite), for a matrix that is likely to pass, on any thread.
    pub(crate) fn check_finite(&self, role: &str, monitor: &Monitor) -> Result<()> {
        match self.is_prepared() || self.kernel().is_some() || self.is_finite(monitor)? {
            true => Ok(()),
            false => self.require_finite(role),
        }
    }

    /// The same for a matrix that may have no gaps, whatever the options are.
    pub(crate) fn check_complete(&self, role: &str, monitor: &Monitor) -> Result<()> {
        self.check_finite(role, monitor)
            .map_err(|error| if error.kind() == ErrorKind::Input { error.with_hint(FILL_IN) } else { error })
    }

    /// Rejects NaN and infinity, naming the first.
    pub(crate) fn require_finite(&self, role: &str) -> Result<()> {
        self.refuse_first(role, |value| !value.is_finite())
    }

    pub(crate) fn require_no_infinity(&self, role: &str) -> Result<()> {
        self.refuse_first(role, f64::is_infinite)
    }

    fn refuse_first(&self, role: &str, is_refused: fn(f64) -> bool) -> Result<()> {
        let Some((row, column, value)) = self.first_that(is_refused) else { return Ok(()) };
        let (what, hint) = if value.is_nan() {
            ("NaN", format!("{FILL_IN}, {}", hint_for_gaps()))
        } else {
            ("infinite", FILL_IN.into())
        };
        let message =
            format!("the entry at row {}, column {} (counted from 1) is {what}", row + 1, column + 1);
        Err(Error::input(message).within(self.name(role)).with_hint(hint))
    }
}

const FILL_IN: &str = "fill in or remove such entries";

pub fn hint_for_gaps() -> String {
    format!("or give {MISSING} as zero, mean or pairwise")
}
