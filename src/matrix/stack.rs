//! Operands with leading axes, broadcast against each other as in `numpy.matmul`.

use super::{Bytes, Matrix, Origin, Storage};
use crate::{Error, ErrorKind, Result, Shape};

/// One matrix, or a stack of matrices whose rows lie one after another.
pub struct Layers<'s, 'a> {
    pub whole: &'s Matrix<'a>,
    axes: &'s [usize],
    /// That of each matrix, after any transpose.
    shape: (usize, usize),
}

impl<'s, 'a> Layers<'s, 'a> {
    pub fn new(whole: &'s Matrix<'a>, role: &str) -> Result<Self> {
        let Some((&rows, axes)) = whole.origin.row_axes.as_deref().and_then(<[_]>::split_last) else {
            return Ok(Self { whole, axes: &[], shape: whole.shape() });
        };
        if whole.is_sparse() {
            let error =
                Error::new(ErrorKind::Shape, "a stack of matrices must be dense").within(whole.name(role));
            return Err(error.with_hint("save it as .npy, or take one matrix of it"));
        }
        let columns = whole.window[1].len();
        Ok(Self { whole, axes, shape: if whole.transposed { (columns, rows) } else { (rows, columns) } })
    }

    /// Matrix number `place`.
    pub fn matrix(&self, place: usize) -> Matrix<'s> {
        let (Storage::Dense(dense), false) = (&self.whole.storage, self.axes.is_empty()) else {
            return self.whole.clone();
        };
        let (rows, columns) = self.shape;
        let stored @ [height, _] = if self.whole.transposed { [columns, rows] } else { [rows, columns] };
        let lines = place * height..(place + 1) * height;
        let mut matrix = match dense.lines().to_slice() {
            Some(bytes) => {
                let len = rows * columns * dense.encoding.element.size();
                Matrix::dense(Bytes::Borrowed(&bytes[place * len..][..len]), dense.encoding, stored, false)
            }
            None => Matrix::whole(Storage::Dense(dense.part(lines)), stored),
        };
        let Origin { name, is_rounded, .. } = &*self.whole.origin;
        (matrix.transposed, *matrix.origin_mut()) = (
            self.whole.transposed,
            Origin { name: name.clone(), is_rounded: *is_rounded, ..Origin::default() },
        );
        matrix
    }

    fn describe(&self, role: &str) -> String {
        let (rows, columns) = self.shape;
        let lengths = Vec::from_iter(self.axes.iter().chain([&rows, &columns]).map(usize::to_string));
        format!(
            "{}{} ({})",
            self.whole.name(role),
            if self.whole.transposed { " transposed" } else { "" },
            lengths.join("×")
        )
    }
}

pub struct Stack<'s, 'a> {
    pub sides: [Layers<'s, 'a>; 2],
    /// The leading axes of the product.
    pub axes: Vec<usize>,
    /// That of each product.
    pub shape: Shape,
    /// For each axis, how far a step along it moves among the matrices of A and of B.
    strides: Vec<[usize; 2]>,
}

impl<'s, 'a> Stack<'s, 'a> {
    /// `None` unless `b` has leading axes. Those of A alone are just rows.
    pub fn new(a: &'s Matrix<'a>, b: &'s Matrix<'a>) -> Result<Option<Self>> {
        if b.origin.row_axes.is_none() {
            return Ok(None);
        }
        a.require_no_kernel("meet a stack of matrices; put them side by side, as the columns of one")?;
        let sides = [Layers::new(a, "A")?, Layers::new(b, "B")?];
        let refusal = |why: String| {
            Error::new(
                ErrorKind::Shape,
                format!("cannot multiply {} by {}: {why}", sides[0].describe("A"), sides[1].describe("B")),
            )
        };
        let ((m, n), (rows, p)) = (sides[0].shape, sides[1].shape);
        if n != rows {
            return Err(refusal(format!("{n} columns against {rows} rows")));
        }
        let (mut axes, mut strides, mut counts) = (Vec::new(), Vec::new(), [1, 1]);
        for from_the_end in 0..sides[0].axes.len().max(sides[1].axes.len()) {
            let lengths @ [ours, theirs] =
                sides.each_ref().map(|side| side.axes.iter().nth_back(from_the_end).copied().unwrap_or(1));
            if ours != theirs && ours != 1 && theirs != 1 {
                return Err(refusal(format!("leading axes of {ours} and {theirs} do not broadcast")));
            }
            axes.insert(0, ours.max(theirs));
            strides.insert(0, [0, 1].map(|side| if lengths[side] == 1 { 0 } else { counts[side] }));
            counts = [counts[0] * ours, counts[1] * theirs];
        }
        let rows = axes.iter().fold(m as f64, |rows, &len| rows * len as f64);
        if !(1.0..=super::MOST_DIMENSION as f64).contains(&rows) || n.min(p) == 0 {
            return Err(refusal(format!(
                "the product must have entries, in at most {} rows",
                super::MOST_DIMENSION
            )));
        }
        Ok(Some(Self { sides, axes, shape: Shape { m, n, p }, strides }))
    }

    pub fn count(&self) -> usize {
        self.axes.iter().product()
    }

    /// The axes that the rows of all the products stand for. A vector has none of its own.
    pub fn row_axes(&self) -> Vec<usize> {
        let is_vector = self.sides[0].whole.origin.is_vector && self.shape.m == 1;
        self.axes.iter().copied().chain((!is_vector).then_some(self.shape.m)).collect()
    }

    /// The matrices of A and of B that make product number `index`.
    #[inline]
    pub fn places(&self, mut index: usize) -> [usize; 2] {
        let mut places = [0, 0];
        for (axis, (&len, strides)) in self.axes.iter().zip(&self.strides).enumerate().rev() {
            // The first axis needs no division, which a tiny product would notice.
            let along;
            (along, index) = if axis == 0 { (index, 0) } else { (index % len, index / len) };
            places = [places[0] + along * strides[0], places[1] + along * strides[1]];
        }
        places
    }

    pub fn operands(&self, index: usize) -> [Matrix<'s>; 2] {
        let places = self.places(index);
        [0, 1].map(|side| self.sides[side].matrix(places[side]))
    }

    /// Product number `index` as a message names it, with an index for each axis from 0.
    pub fn name(&self, mut index: usize) -> String {
        let mut along = vec![0; self.axes.len()];
        for (along, len) in along.iter_mut().zip(&self.axes).rev() {
            (*along, index) = (index % len, index / len);
        }
        format!("matrix {along:?} of the stack")
    }
}
