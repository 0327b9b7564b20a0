//! The product of two sparse matrices as sparse rows, in f64. Time and memory follow the entries, and not the widths.

use std::ops::Range;
use std::sync::Mutex;

use crate::api::monitor::Monitor;
use crate::matrix::{Compressed, Indices, SparseView, Values, damaged};
use crate::simd::Real;
use crate::simd::instructions::prefetch;
use crate::{Result, SparseRows, memory, threads};

/// The products in a batch of rows, which one thread computes and holds, and the batches that it has in hand.
const BATCH_PRODUCTS: usize = 1 << 15;
const BATCHES_A_THREAD: usize = 16;

/// What a row or a term costs before its first product, in products.
const OVERHEAD: usize = 2;

/// The rows of B lie anywhere, so each is fetched this many terms ahead.
const TERMS_AHEAD: usize = 4;

/// A width is far more than its entries need if it is this many times their number.
const FAR_WIDER: usize = 8;

/// With more columns than this, a row of sums no longer fits any cache.
const MOST_SUMS: usize = 1 << 22;

/// One product with its share of the result, in flops of the f64 microkernel.
const COST_OF_A_PRODUCT: f64 = 200.0;

const WORD: usize = u64::BITS as usize;

/// Both operands by rows. One that came by columns is turned, without the entries that meet nothing.
pub struct ByRows<'s> {
    given: [SparseView<'s>; 2],
    turned: [Option<Compressed>; 2],
    /// New numbers for the terms of A's entries, if they are few and far apart.
    terms: Option<Vec<u32>>,
}

impl<'s> ByRows<'s> {
    /// `None` if a sum of entries at one place would be rounded.
    pub fn new(given @ [a, b]: [SparseView<'s>; 2]) -> Result<Option<Self>> {
        let mut rows = Self { given, turned: [None, None], terms: None };
        if !a.is_by_row {
            a.require_sound()?;
            rows.turned[0] = Some(turned(a, a.line_len, |row, _| Some(row as u32))?);
        }
        if !b.is_by_row {
            a.require_sound()?;
            b.require_sound()?;
            let terms = rows.views()[0].positions;
            if b.line_len > FAR_WIDER * (terms.len() + b.count()) {
                let ([of_a, of_b], count) = numbered_afresh([terms, b.positions]);
                rows.turned[1] = Some(turned(b, count, |_, entry| Some(of_b[entry]))?);
                rows.terms = Some(of_a);
            } else {
                let mut is_met = vec![false; b.line_len];
                (0..terms.len()).for_each(|entry| is_met[terms.at(entry)] = true);
                rows.turned[1] = Some(turned(b, b.line_len, |term, _| is_met[term].then_some(term as u32))?);
            }
        }
        Ok((!rows.turned.iter().flatten().any(|lines| lines.is_rounded)).then_some(rows))
    }

    pub fn views(&self) -> [SparseView<'_>; 2] {
        let [a, b] = [0, 1].map(|side| match (&self.turned[side], self.given[side]) {
            (Some(lines), given) => lines.view(given.lines(), true),
            (None, given) => given,
        });
        let positions = self.terms.as_deref().map_or(a.positions, Indices::Narrow);
        [SparseView { positions, line_len: b.lines(), ..a }, b]
    }
}

/// `line_of` gives the new line of an entry from its position and its place, unless it is left out.
fn turned(
    view: SparseView,
    lines: usize,
    line_of: impl Fn(usize, usize) -> Option<u32> + Copy,
) -> Result<Compressed> {
    memory::require(Compressed::bytes_for(lines, view.count()), "turning a sparse operand")?;
    let entry =
        move |(line, position, place)| Some((line_of(position, place)?, line as u32, view.values.at(place)));
    Ok(Compressed::new(lines, view.places().filter_map(entry)))
}

/// Both lists with their numbers replaced by their ranks, and how many numbers there are.
fn numbered_afresh(lists: [Indices; 2]) -> ([Vec<u32>; 2], usize) {
    let all = lists.iter().flat_map(|list| (0..list.len()).map(|place| list.at(place) as u32));
    let mut sorted = Vec::from_iter(all.zip(0usize..));
    sorted.sort_unstable_by_key(|&(number, _)| number);
    let (mut ranks, mut count) = (vec![0; sorted.len()], 0);
    for same in sorted.chunk_by(|x, y| x.0 == y.0) {
        same.iter().for_each(|&(_, place)| ranks[place] = count as u32);
        count += 1;
    }
    let of_second = ranks.split_off(lists[0].len());
    ([ranks, of_second], count)
}

pub struct SparseBySparse<'s> {
    a: SparseView<'s>,
    b: SparseView<'s>,
    /// Consecutive rows, and their products.
    batches: Vec<(Range<usize>, usize)>,
    pub products: usize,
}

/// Some rows of the product.
pub struct Summed {
    pub rows: SparseRows,
    /// For each: the magnitudes of its products and of all their partial sums, added up, and no less than the
    /// least normal number for each product. Rounding has moved the row by at most a unit of that.
    pub masses: Vec<f64>,
}

/// The sums of a row, which are all zero between uses.
#[derive(Default)]
struct Sums {
    values: Vec<f64>,
    /// A bit for each column that has a sum, and a bit for each word of those.
    columns: Vec<u64>,
    words: Vec<u64>,
    /// In place of all those, where the columns are far more than the products.
    listed: Vec<(u32, f64)>,
}

impl<'s> SparseBySparse<'s> {
    /// Both are by rows.
    pub fn new([a, b]: [SparseView<'s>; 2]) -> Result<Self> {
        let (mut product, mut first, mut products) = (Self { a, b, batches: Vec::new(), products: 0 }, 0, 0);
        let mut work = 0;
        for row in 0..a.lines() {
            let entries = a.span(row..row + 1).ok_or_else(damaged)?;
            work += OVERHEAD * (1 + entries.len());
            for entry in entries {
                products += product.row_of_b(entry).ok_or_else(damaged)?.len();
            }
            if work + products >= BATCH_PRODUCTS || row + 1 == a.lines() {
                product.batches.push((first..row + 1, products));
                product.products += products;
                (first, products, work) = (row + 1, 0, 0);
            }
        }
        Ok(product)
    }

    /// Where the entries lie that an `entry` of A meets.
    #[inline(always)]
    fn row_of_b(&self, entry: usize) -> Option<Range<usize>> {
        let term = self.a.positions.at(entry);
        if term < self.b.lines() { self.b.span(term..term + 1) } else { None }
    }

    /// No fewer than the product has.
    pub fn most_entries(&self) -> usize {
        self.batches.iter().map(|(rows, products)| (*products).min(rows.len() * self.b.line_len)).sum()
    }

    /// Has the threads sum and `finish` a few batches each, and hands them to `take` in order, with their first rows.
    pub fn for_each_batch<T: Send>(
        &self,
        monitor: &Monitor,
        finish: impl Fn(Summed) -> T + Sync,
        mut take: impl FnMut(usize, T) -> Result<()>,
    ) -> Result<()> {
        let spare = Mutex::new(Vec::new());
        let of_batch = |(rows, products): &(Range<usize>, usize)| {
            let mut sums = spare.lock().expect("no panic holds it").pop().unwrap_or_else(|| self.new_sums());
            let summed = self.sum(rows.clone(), *products, &mut sums).ok_or_else(damaged)?;
            spare.lock().expect("no panic holds it").push(sums);
            Ok(finish(summed))
        };
        for wave in self.batches.chunks(BATCHES_A_THREAD * threads::count()) {
            monitor.show("forming the product", Some(wave[0].0.start as f64 / self.a.lines() as f64))?;
            let summed =
                threads::try_map(wave, COST_OF_A_PRODUCT * (wave.len() * BATCH_PRODUCTS) as f64, of_batch)?;
            wave.iter().zip(summed).try_for_each(|((rows, _), batch)| take(rows.start, batch))?;
        }
        Ok(())
    }

    fn new_sums(&self) -> Sums {
        let width = self.b.line_len;
        if width > MOST_SUMS || width > FAR_WIDER * self.products {
            return Sums::default();
        }
        let (columns, words) = (vec![0; width.div_ceil(WORD)], vec![0; width.div_ceil(WORD * WORD)]);
        Sums { values: memory::zeroed(width), columns, words, listed: Vec::new() }
    }

    fn sum(&self, rows: Range<usize>, products: usize, sums: &mut Sums) -> Option<Summed> {
        match (self.b.positions, self.b.values) {
            (Indices::Narrow(columns), Values::Narrow(values)) => {
                self.sum_as(columns, values, rows, products, sums)
            }
            (Indices::Narrow(columns), Values::Wide(values)) => {
                self.sum_as(columns, values, rows, products, sums)
            }
            (Indices::Wide(columns), Values::Narrow(values)) => {
                self.sum_as(columns, values, rows, products, sums)
            }
            (Indices::Wide(columns), Values::Wide(values)) => {
                self.sum_as(columns, values, rows, products, sums)
            }
        }
    }

    fn sum_as<I: Copy + Into<u64>, V: Real>(
        &self,
        columns: &[I],
        values: &[V],
        rows: Range<usize>,
        products: usize,
        sums: &mut Sums,
    ) -> Option<Summed> {
        let width = self.b.line_len;
        // Rows that are this full have a column in most words.
        let is_full = products >= rows.len() * sums.columns.len();
        let (mut out, mut masses) = (
            SparseRows::with_capacity(width, products.min(rows.len() * width)),
            Vec::with_capacity(rows.len()),
        );
        for row in rows {
            let (mut mass, mut count) = (0.0, 0);
            for entry in self.a.span(row..row + 1)? {
                if entry + TERMS_AHEAD < self.a.positions.len()
                    && let Some(later) = self.row_of_b(entry + TERMS_AHEAD)
                {
                    prefetch(columns.as_ptr().wrapping_add(later.start));
                    prefetch(values.as_ptr().wrapping_add(later.start));
                }
                let (span, factor) = (self.row_of_b(entry)?, self.a.values.at(entry));
                count += span.len();
                for (&column, &value) in columns[span.clone()].iter().zip(&values[span]) {
                    let (column, product) = (column.into() as usize, factor * value.to_f64());
                    let Some(sum) = sums.values.get_mut(column) else {
                        sums.listed.push(((column < width).then_some(column as u32)?, product));
                        continue;
                    };
                    *sum += product;
                    mass += product.abs() + sum.abs();
                    sums.columns[column / WORD] |= 1 << (column % WORD);
                    if !is_full {
                        sums.words[column / WORD / WORD] |= 1 << (column / WORD % WORD);
                    }
                }
            }
            if sums.values.is_empty() {
                mass = sums.drain_listed(&mut out);
            } else if count > 0 {
                sums.drain(is_full, &mut out);
            }
            masses.push(mass + count as f64 * f64::MIN_POSITIVE);
            out.end_row();
        }
        Some(Summed { rows: out, masses })
    }
}

impl Sums {
    /// Moves the sums that are not zero to `out`, by rising column.
    fn drain(&mut self, is_full: bool, out: &mut SparseRows) {
        let (count, Self { values, columns, words, .. }) = (self.columns.len(), self);
        let mut drain_word = |word: usize| {
            for column in set_bits(&mut columns[word]).map(|bit| word * WORD + bit) {
                let value = std::mem::take(&mut values[column]);
                if value != 0.0 {
                    out.push(column as u32, value);
                }
            }
        };
        if is_full {
            (0..count).for_each(drain_word);
        } else {
            for (place, marks) in words.iter_mut().enumerate() {
                set_bits(marks).for_each(|bit| drain_word(place * WORD + bit));
            }
        }
    }

    /// The same for products that are only listed, which it sums in their order. It gives their mass.
    fn drain_listed(&mut self, out: &mut SparseRows) -> f64 {
        self.listed.sort_by_key(|&(column, _)| column);
        let mut mass = 0.0;
        for same in self.listed.chunk_by(|x, y| x.0 == y.0) {
            let mut sum = 0.0;
            for (_, product) in same {
                sum += product;
                mass += product.abs() + f64::abs(sum);
            }
            if sum != 0.0 {
                out.push(same[0].0, sum);
            }
        }
        self.listed.clear();
        mass
    }
}

/// Their places, from the lowest. The word is cleared.
#[inline(always)]
fn set_bits(word: &mut u64) -> impl Iterator<Item = usize> + use<> {
    let mut bits = std::mem::take(word);
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(lowest)
    })
}
