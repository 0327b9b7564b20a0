//! The search of a dense product, a square tile at a time.
//!
//! A screened tile offers its entries with limits, and only those still on a shortlist in the end are
//! computed. A tile where the screen rules out too little is computed whole. Of XXᵀ, only the upper
//! tiles are visited, and each serves its rows and its columns.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use ndarray::{Array2, ArrayView2, s};
use rayon::prelude::*;

use super::Keep;
use super::exact::Exact;
use super::keep::{Offer, Room};
use super::screen::{BLOCK, Block, Screen};
use super::shortlist::Shortlist;
use crate::linalg::integers::Bits;
use crate::linalg::vectorised;
use crate::matrix::{Tiles, pieces};
use crate::product::Product;
use crate::threads::InDefaultMode;
use crate::{Matrix, Result, Shape, SparseRows, memory};

/// One entry on its own costs about as much as this many of a whole tile.
const COST_OF_ONE: f64 = 24.0;

/// While lists fill, about this many times the entries wanted pass among those seen, and few of them last.
const PASSING: f64 = 4.0;

/// Entries are tested against their floors this many at once.
const LANES: usize = 16;

const TILES_A_TASK: usize = 16;

/// Without symmetry, this many bands have shortlists at a time.
const BANDS_AT_ONCE: usize = 64;

/// About what a row's shortlist takes, beside twice the entries wanted.
const LIST_BYTES: usize = 2048;

/// With this many bands, one is searched on trial. If it computes over a quarter of its tiles, 16 bits screen.
const WORTH_A_TRIAL: usize = 16;
const ONE_TILE_IN: usize = 4;

struct Band {
    lists: Vec<Shortlist>,
    columns_seen: usize,
}

struct Search<'s> {
    product: &'s Product<'s>,
    /// A and Bᵀ.
    sides: &'s [Matrix<'s>; 2],
    screen: Option<Screen>,
    keep: Keep,
    room: Room,
    mirrors: bool,
    tiles_done: AtomicUsize,
    tiles_computed: AtomicUsize,
}

/// One thread's scratch space.
struct Scratch<'s> {
    exact: Exact<'s>,
    cosines: Array2<f32>,
    values: Array2<f64>,
    /// The row in the tile, and the offer with its column in the tile.
    hits: Vec<(usize, Offer)>,
}

pub fn search(product: &Product, keep: Keep, room: impl Fn() -> Room) -> Result<Vec<SparseRows>> {
    let (Shape { m, p, .. }, given) = (product.shape(), &product.given);
    let wants_few = keep.top.is_none_or(|top| COST_OF_ONE * (top as f64) < p as f64);
    let left = with_whole_lines(&given.a)?;
    let sides = [left.clone(), if given.symmetric { left } else { with_whole_lines(&given.b.t())? }];
    let screen = |bits| if wants_few { Screen::new(&sides, bits, &product.monitor) } else { Ok(None) };
    let search_with = |screen, mirrors| Search {
        product,
        sides: &sides,
        screen,
        keep,
        room: room(),
        mirrors,
        tiles_done: 0.into(),
        tiles_computed: 0.into(),
    };
    let (bands, mut trial) = (m.div_ceil(BLOCK), search_with(screen(Bits::Eight)?, false));
    if trial.screen.is_some() && bands >= WORTH_A_TRIAL {
        trial.visit(bands / 2..bands / 2 + 1)?;
        if ONE_TILE_IN * trial.tiles_computed.into_inner() > trial.tiles_done.into_inner() {
            drop(trial.screen.take());
            trial.screen = screen(Bits::Sixteen)?;
        }
    }
    let list_bytes = LIST_BYTES + 4 * keep.top.unwrap_or(0) * size_of::<Offer>();
    let search = search_with(trial.screen, given.symmetric && memory::fits(list_bytes as f64 * m as f64));
    let mut found = Vec::new();
    for wave in pieces(0..bands, if search.mirrors { bands } else { BANDS_AT_ONCE }) {
        let visited = search.visit(wave.clone())?.into_par_iter().in_default_mode().zip(wave);
        let finished =
            visited.map_init(|| Exact::new(&sides), |exact, (band, place)| search.finish(band, place, exact));
        found.extend(finished.collect::<Result<Vec<_>>>()?);
    }
    Ok(found)
}

/// `side`, or a copy if its lines are scattered and there is ample room: single lines are read often.
fn with_whole_lines<'a>(side: &Matrix<'a>) -> Result<Matrix<'a>> {
    const AMPLE: f64 = 8.0;
    let (height, width) = side.shape();
    if side.is_row_major() || !memory::fits(AMPLE * (size_of::<f64>() * height) as f64 * width as f64) {
        return Ok(side.clone());
    }
    Ok(Matrix::from_vec(side.to_array()?.into_raw_vec_and_offset().0, [height, width], false))
}

impl Search<'_> {
    fn lines(&self, side: usize, block: usize) -> Range<usize> {
        block * BLOCK..self.sides[side].height().min((block + 1) * BLOCK)
    }

    /// Offers every entry of these bands.
    fn visit(&self, places: Range<usize>) -> Result<Vec<Mutex<Band>>> {
        let [bands, blocks] = self.sides.each_ref().map(|side| side.height().div_ceil(BLOCK));
        let band = |place| {
            Mutex::new(Band {
                lists: self.lines(0, place).map(|_| Shortlist::new(self.keep)).collect(),
                columns_seen: 0,
            })
        };
        let state = Vec::from_iter(places.clone().map(band));
        let all_tiles = if self.mirrors { bands * (bands + 1) / 2 } else { bands * blocks };
        let first = |band: usize| if self.mirrors { band } else { 0 };
        // Every band gets floors from its first tile before it meets any other.
        let openings = places.clone().map(|band| (band, first(band)..first(band) + 1));
        let rest = places
            .clone()
            .flat_map(|band| pieces(first(band) + 1..blocks, TILES_A_TASK).map(move |part| (band, part)));
        let scratch = || Scratch {
            exact: Exact::new(self.sides),
            cosines: Array2::zeros((BLOCK, BLOCK)),
            values: Array2::zeros((BLOCK, BLOCK)),
            hits: Vec::new(),
        };
        let of_task = |scratch: &mut Scratch, (band, part): (usize, Range<usize>)| {
            let done = self.tiles_done.fetch_add(part.len(), Ordering::Relaxed);
            self.product.monitor.show("finding the largest entries", Some(done as f64 / all_tiles as f64))?;
            part.into_iter().try_for_each(|block| {
                let mirror = (self.mirrors && block != band).then(|| &state[block]);
                self.tile([band, block], &state[band - places.start], mirror, scratch)
            })
        };
        openings.par_bridge().in_default_mode().try_for_each_init(scratch, of_task)?;
        rest.par_bridge().in_default_mode().try_for_each_init(scratch, of_task)?;
        Ok(state)
    }

    /// `mirror` is the band whose rows are this tile's columns.
    fn tile(
        &self,
        places: [usize; 2],
        band: &Mutex<Band>,
        mirror: Option<&Mutex<Band>>,
        scratch: &mut Scratch,
    ) -> Result<()> {
        self.product.monitor.check()?;
        let [rows, columns] = [0, 1].map(|side| self.lines(side, places[side]));
        let (mut floors, mut most_hits) = ([[f64::INFINITY; BLOCK]; 2], 0.0);
        for (band, floors) in [Some(band), mirror].into_iter().flatten().zip(&mut floors) {
            let band = band.lock().expect("no panic holds it");
            floors.iter_mut().zip(&band.lists).for_each(|(floor, list)| *floor = list.floor());
            let passing = PASSING * self.keep.top.unwrap_or(0) as f64 / band.columns_seen.max(1) as f64;
            most_hits += (COST_OF_ONE.recip() + passing) * (rows.len() * columns.len()) as f64;
        }
        let is_screened = self.screen.as_ref().is_some_and(|screen| {
            screen.fill(places, scratch.cosines.slice_mut(s![..rows.len(), ..columns.len()]));
            let cosines = scratch.cosines.slice(s![..rows.len(), ..]);
            screened(
                cosines,
                columns.len(),
                screen.blocks(places),
                &floors,
                most_hits as usize,
                &mut scratch.hits,
            )
        });
        if !is_screened {
            self.tiles_computed.fetch_add(1, Ordering::Relaxed);
            scratch.exact.fill(
                [rows.clone(), columns.clone()],
                scratch.values.slice_mut(s![..rows.len(), ..columns.len()]),
            );
            computed(scratch.values.slice(s![..rows.len(), ..]), columns.len(), &floors, &mut scratch.hits);
        }
        self.offer(band, [rows.clone(), columns.clone()], scratch.hits.iter().copied(), &mut scratch.exact)?;
        let mirrored = scratch
            .hits
            .iter()
            .map(|&(row, offer)| (offer.column as usize, Offer { column: row as u32, ..offer }));
        mirror.map_or(Ok(()), |mirror| self.offer(mirror, [columns, rows], mirrored, &mut scratch.exact))
    }

    fn offer(
        &self,
        band: &Mutex<Band>,
        [rows, columns]: [Range<usize>; 2],
        hits: impl Iterator<Item = (usize, Offer)>,
        exact: &mut Exact,
    ) -> Result<()> {
        let band = &mut *band.lock().expect("no panic holds it");
        let held = |band: &Band| band.lists.iter().map(Shortlist::len).sum::<usize>();
        let before = held(band);
        for (place, offer) in hits {
            let (row, column) = (rows.start + place, columns.start + offer.column as usize);
            if !self.keep.skips(row, column) {
                band.lists[place]
                    .offer(Offer { column: column as u32, ..offer }, &mut |offers| exact.settle(row, offers));
            }
        }
        // Floors are raised each time that the columns seen have doubled.
        if band.columns_seen.leading_zeros() != (band.columns_seen + columns.len()).leading_zeros()
            && self.keep.top.is_some()
        {
            band.lists.iter_mut().for_each(Shortlist::prune);
        }
        band.columns_seen += columns.len();
        // Lists with a limit are counted when they are finished.
        if self.keep.top.is_none() { self.room.take(held(band) - before) } else { Ok(()) }
    }

    fn finish(&self, band: Mutex<Band>, place: usize, exact: &mut Exact) -> Result<SparseRows> {
        self.product.monitor.check()?;
        let mut out = SparseRows::with_capacity(self.sides[1].height(), 0);
        for (mut list, row) in
            band.into_inner().expect("no panic holds it").lists.into_iter().zip(self.lines(0, place))
        {
            list.prune();
            list.settle(&mut |offers| exact.settle(row, offers));
            list.drain_into(&mut out);
        }
        self.room.take(if self.keep.top.is_some() { out.values.len() } else { 0 }).map(|()| out)
    }
}

/// Calls `hit` with each column below `width` whose `upper` limit is not below both its floors.
#[inline(always)]
fn for_each_hit(
    width: usize,
    row_floor: f64,
    column_floors: &[f64; BLOCK],
    upper: impl Fn(usize) -> f64,
    mut hit: impl FnMut(usize),
) {
    let is_out = |column: usize| (upper(column) < row_floor) & (upper(column) < column_floors[column]);
    for first in (0..BLOCK / LANES).map(|part| part * LANES) {
        let mut mask = 0u16;
        for lane in 0..LANES {
            mask |= u16::from(!is_out(first + lane)) << lane;
        }
        while mask != 0 {
            let column = first + mask.trailing_zeros() as usize;
            mask &= mask - 1;
            if column < width {
                hit(column);
            }
        }
    }
}

/// Fills `hits`, unless there are more than `most`.
fn screened(
    cosines: ArrayView2<f32>,
    width: usize,
    [rows, columns]: [&Block; 2],
    floors: &[[f64; BLOCK]; 2],
    most: usize,
    hits: &mut Vec<(usize, Offer)>,
) -> bool {
    hits.clear();
    vectorised(
        #[inline(always)]
        || {
            for (i, cosines) in
                cosines.to_slice().expect("whole rows").as_chunks::<BLOCK>().0.iter().enumerate()
            {
                let (offset, length, error, slack) =
                    (rows.offset[i], rows.length[i], rows.error[i], rows.slack[i]);
                let limit = |j: usize, sign: f64| {
                    let cosine = f64::from(cosines[j]) + sign * (error + columns.error[j]);
                    (offset + columns.offset[j])
                        + length * columns.length[j] * cosine
                        + sign * slack * columns.slack[j]
                };
                for_each_hit(
                    width,
                    floors[0][i],
                    &floors[1],
                    #[inline(always)]
                    |j| limit(j, 1.0),
                    #[inline(always)]
                    |j| {
                        // Limits that overflowed say nothing.
                        let (lower, upper) = (limit(j, -1.0), limit(j, 1.0));
                        let (lower, upper) = if (upper - lower).is_finite() {
                            (lower, upper)
                        } else {
                            (f64::NEG_INFINITY, f64::INFINITY)
                        };
                        hits.push((i, Offer { lower, upper, column: j as u32, is_exact: false }));
                    },
                );
                if hits.len() > most {
                    return false;
                }
            }
            true
        },
    )
}

fn computed(
    values: ArrayView2<f64>,
    width: usize,
    floors: &[[f64; BLOCK]; 2],
    hits: &mut Vec<(usize, Offer)>,
) {
    hits.clear();
    vectorised(
        #[inline(always)]
        || {
            for (i, values) in
                values.to_slice().expect("whole rows").as_chunks::<BLOCK>().0.iter().enumerate()
            {
                for_each_hit(
                    width,
                    floors[0][i],
                    &floors[1],
                    |j| values[j],
                    |j| hits.push((i, Offer::exact(j as u32, values[j]))),
                );
            }
        },
    );
}
