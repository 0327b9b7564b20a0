//! The search of a dense product, a square tile at a time.
//!
//! A screened tile offers its entries with limits, and only those still on a shortlist in the end are
//! computed. A tile where the screen rules out too little is computed whole. Of XXᵀ, only the upper
//! tiles are visited, and each serves its rows and its columns.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use ndarray::{ArrayViewMut2, s};

use super::exact::{Exact, Sides};
use super::hits::{self, Floors, Hit};
use super::repeats;
use super::room::Room;
use super::rule::{Offer, Rule};
use super::screen::{BLOCK, Level, Screen};
use super::shortlist::Shortlist;
use crate::api::monitor::Monitor;
use crate::matrix::pieces;
use crate::memory::{self, Scratch};
use crate::{Result, SparseRows, threads};

/// One entry on its own costs about as much as this many of a whole tile, for inner products and for distances.
const COST_OF_ONE: [f64; 2] = [16.0, 3.0];

/// While lists fill, about this many times the entries wanted pass among those seen, and few of them last.
const PASSING: f64 = 4.0;

const TILES_A_TASK: usize = 16;

/// In flops of the f64 kernel: reading a term of a tile's columns, and settling the entries of one row for each of its terms.
const READ_TERM: f64 = 4.0;
const SETTLE_TERM: f64 = 500.0;

/// This many bands are shared out at a time. Without symmetry, only they have shortlists.
const BANDS_AT_ONCE: usize = 64;

/// About what a row's shortlist takes, beside twice the entries wanted.
const LIST_BYTES: usize = 2048;

/// With this many tiles, a screen is tried on one. It is kept if it leaves no more than this many entries of a row in
/// doubt there. On noise, one entry in seventy of the whole search is then settled.
const WORTH_A_TRIAL: usize = 16;
const MOST_IN_DOUBT: f64 = 12.0;

struct Band {
    lists: Vec<Shortlist>,
    columns_seen: usize,
}

struct Search<'s> {
    sides: &'s Sides<'s>,
    /// The number that each column has in the product, if some were dropped.
    numbers: Option<&'s [u32]>,
    rule: &'s Rule,
    monitor: &'s Monitor,
    screen: Option<Screen>,
    room: Room,
    mirrors: bool,
    tiles_done: AtomicUsize,
}

/// One task's scratch space.
struct Space<'s> {
    exact: Exact<'s>,
    tile: Scratch,
    hits: Vec<Hit>,
}

pub fn search(given: &Sides, rule: &Rule, monitor: &Monitor) -> Result<Vec<SparseRows>> {
    let ([a, b], width) = (&given.lines, given.lines[1].nrows());
    let right = b.with_whole_rows(monitor)?;
    let left = if given.are_same { right.clone() } else { a.with_whole_rows(monitor)? };
    // A row may skip one of the first `top` copies, as its diagonal.
    let numbers = match rule.top.filter(|_| a.nrows() > BLOCK && !b.is_prepared()) {
        Some(top) => repeats::first_copies(&right, top, monitor)?,
        None => None,
    };
    let sides = match &numbers {
        Some(numbers) => given.with_lines([left, right], false).with_columns(numbers, monitor)?,
        None => given.with_lines([left, right], given.are_same),
    };
    let wants_few =
        rule.top.is_none_or(|top| cost_of_one(rule) * (top as f64) < sides.lines[1].nrows() as f64);
    let screen = if wants_few { selective_screen(&sides, rule, monitor)? } else { None };
    let list_bytes = LIST_BYTES + 4 * rule.top.unwrap_or(0) * size_of::<Offer>();
    let search = Search {
        sides: &sides,
        numbers: numbers.as_deref(),
        rule,
        monitor,
        screen,
        room: Room::new(rule.keep),
        mirrors: sides.are_same && memory::fits(list_bytes as f64 * a.nrows() as f64),
        tiles_done: 0.into(),
    };
    let bands = a.nrows().div_ceil(BLOCK);
    let mut found = Vec::new();
    for places in pieces(0..bands, if search.mirrors { bands } else { BANDS_AT_ONCE }) {
        let state = search.bands(places.clone());
        search.visit(places.clone(), &state, places.start)?;
        found.extend(search.finish(state, places, width)?);
    }
    Ok(found)
}

/// The cheapest screen that rules out enough of a tile on trial, or else the finest. `None` if it does not fit.
fn selective_screen(sides: &Sides, rule: &Rule, monitor: &Monitor) -> Result<Option<Screen>> {
    let [rows, columns] = sides.lines.each_ref().map(|side| side.nrows());
    let [bands, blocks] = [rows, columns].map(|lines| lines.div_ceil(BLOCK));
    // A whole band if there is one, and away from the diagonal.
    let places = [(bands - 1) / 3, 2 * (blocks - 1) / 3];
    let (height, width) = (BLOCK.min(rows - places[0] * BLOCK), BLOCK.min(columns - places[1] * BLOCK));
    let (mut levels, mut tile) =
        (Level::all(&sides.lines, rule.is_distance).into_iter().peekable(), Scratch::default());
    while let Some(level) = levels.next() {
        let Some(screen) = Screen::new(sides, rule.is_distance, level, monitor)? else { break };
        if bands * blocks < WORTH_A_TRIAL || levels.peek().is_none() {
            return Ok(Some(screen));
        }
        let cosines = tile.room(height * BLOCK);
        screen.fill(places, part_of(cosines, width), monitor)?;
        if hits::in_doubt(rule, cosines, screen.blocks(places), width) <= MOST_IN_DOUBT {
            return Ok(Some(screen));
        }
    }
    Ok(None)
}

fn cost_of_one(rule: &Rule) -> f64 {
    COST_OF_ONE[usize::from(rule.is_distance)]
}

impl Search<'_> {
    fn lines(&self, side: usize, block: usize) -> Range<usize> {
        block * BLOCK..self.sides.lines[side].nrows().min((block + 1) * BLOCK)
    }

    fn bands(&self, places: Range<usize>) -> Vec<Mutex<Band>> {
        let band = |place| Band {
            lists: self.lines(0, place).map(|_| Shortlist::new(self.rule)).collect(),
            columns_seen: 0,
        };
        places.map(band).map(Mutex::new).collect()
    }

    /// Offers every entry of the bands at `places`. `state` starts with band number `first_band`.
    fn visit(&self, places: Range<usize>, state: &[Mutex<Band>], first_band: usize) -> Result<()> {
        let [bands, blocks] = self.sides.lines.each_ref().map(|side| side.nrows().div_ceil(BLOCK));
        let all_tiles = if self.mirrors { bands * (bands + 1) / 2 } else { bands * blocks };
        let of_task = |(band, part): (usize, Range<usize>)| {
            // Once there is no room, the other tasks must not go on to fill their lists.
            self.room.take(0)?;
            let done = self.tiles_done.fetch_add(part.len(), Ordering::Relaxed);
            self.monitor.show("finding the largest entries", Some(done as f64 / all_tiles as f64))?;
            let mut space = Space {
                exact: Exact::new(self.sides, self.rule),
                tile: Scratch::default(),
                hits: Vec::new(),
            };
            part.into_iter().try_for_each(|block| {
                let mirror = (self.mirrors && block != band).then(|| &state[block]);
                self.tile([band, block], &state[band - first_band], mirror, &mut space)
            })
        };
        let run = |tasks: Vec<(usize, Range<usize>)>| {
            let cost_of = |(band, part): &(usize, Range<usize>)| {
                (part.len() * BLOCK) as f64 * (READ_TERM + self.lines(0, *band).len() as f64 / 2.0)
            };
            let cost = tasks.iter().map(cost_of).sum::<f64>() * self.sides.lines[0].ncols() as f64;
            threads::try_map(tasks, cost, of_task).map(drop)
        };
        let first = |band: usize| if self.mirrors { band } else { 0 };
        // Every band gets floors from its first tile before it meets any other.
        run(places.clone().map(|band| (band, first(band)..first(band) + 1)).collect())?;
        // A small search is cut finer, so that every thread has a part.
        let together = (places.len() * blocks / (TILES_A_TASK * TILES_A_TASK)).clamp(1, TILES_A_TASK);
        let tasks_of = |band| pieces(first(band) + 1..blocks, together).map(move |part| (band, part));
        pieces(places, BANDS_AT_ONCE).try_for_each(|wave| run(wave.flat_map(tasks_of).collect()))
    }

    /// `mirror` is the band whose rows are this tile's columns.
    fn tile(
        &self,
        places: [usize; 2],
        band: &Mutex<Band>,
        mirror: Option<&Mutex<Band>>,
        space: &mut Space,
    ) -> Result<()> {
        self.monitor.check()?;
        let (rule, lines @ [rows, columns]) = (self.rule, &[0, 1].map(|side| self.lines(side, places[side])));
        let (mut floors, mut most_hits) =
            (Floors { scores: [[f64::INFINITY; BLOCK]; 2], width: columns.len() }, 0.0);
        for (band, floors) in [Some(band), mirror].into_iter().flatten().zip(&mut floors.scores) {
            let band = band.lock().expect("no panic holds it");
            floors.iter_mut().zip(&band.lists).for_each(|(floor, list)| *floor = list.floor());
            let passing = PASSING * rule.top.unwrap_or(0) as f64 / band.columns_seen.max(1) as f64;
            most_hits += (cost_of_one(rule).recip() + passing) * (rows.len() * columns.len()) as f64;
        }
        // With a few rows, packing the columns would be most of a whole tile.
        most_hits = most_hits.max(columns.len() as f64);
        let mut is_screened = false;
        if let Some(screen) = &self.screen {
            let cosines = space.tile.room(rows.len() * BLOCK);
            screen.fill(places, part_of(cosines, columns.len()), self.monitor)?;
            is_screened = hits::screened(
                rule,
                cosines,
                screen.blocks(places),
                &floors,
                most_hits as usize,
                &mut space.hits,
            );
        }
        if !is_screened {
            let values = space.tile.room(rows.len() * BLOCK);
            space.exact.fill(lines.clone(), part_of(values, columns.len()));
            hits::computed(rule, values, self.reach(lines)?, &floors, &mut space.hits);
        }
        self.offer(band, lines.clone(), space.hits.iter().copied(), &mut space.exact)?;
        let mirrored = space
            .hits
            .iter()
            .map(|&(row, offer)| (offer.column as usize, Offer { column: row as u32, ..offer }));
        mirror.map_or(Ok(()), |mirror| {
            self.offer(mirror, [columns.clone(), rows.clone()], mirrored, &mut space.exact)
        })
    }

    /// How far short of the threshold an entry of this tile may be computed, and yet be kept.
    fn reach(&self, lines: &[Range<usize>; 2]) -> Result<f64> {
        if !self.rule.has_reach() || self.rule.is_distance {
            return Ok(self.rule.doubt.reading);
        }
        let largest_norm = |side: usize| -> Result<f64> {
            Ok(self.sides.lines[side]
                .rows(lines[side].clone())
                .row_norms(self.monitor)?
                .into_iter()
                .fold(0.0, f64::max))
        };
        Ok(self.rule.slack([largest_norm(0)?, largest_norm(1)?]))
    }

    fn offer(
        &self,
        band: &Mutex<Band>,
        [rows, columns]: [Range<usize>; 2],
        hits: impl Iterator<Item = Hit>,
        exact: &mut Exact,
    ) -> Result<()> {
        let band = &mut *band.lock().expect("no panic holds it");
        let held = |band: &Band| {
            if self.rule.top.is_none() { band.lists.iter().map(Shortlist::len).sum() } else { 0 }
        };
        let before = held(band);
        for (place, offer) in hits {
            let (row, column) = (rows.start + place, columns.start + offer.column as usize);
            if !self.rule.skips(row, self.number(column as u32) as usize) {
                band.lists[place]
                    .offer(Offer { column: column as u32, ..offer }, &mut |offers| exact.settle(row, offers));
            }
        }
        // Floors are raised each time that the columns seen have doubled.
        if band.columns_seen.leading_zeros() != (band.columns_seen + columns.len()).leading_zeros()
            && self.rule.top.is_some()
        {
            band.lists.iter_mut().for_each(Shortlist::prune);
        }
        band.columns_seen += columns.len();
        // Lists with a limit are counted when they are finished.
        self.room.take(held(band) - before)
    }

    fn number(&self, column: u32) -> u32 {
        self.numbers.map_or(column, |numbers| numbers[column as usize])
    }

    /// The kept entries of the bands at `places`, in a product with `width` columns.
    fn finish(&self, state: Vec<Mutex<Band>>, places: Range<usize>, width: usize) -> Result<Vec<SparseRows>> {
        const ROWS_A_TASK: usize = BLOCK / 4;
        let mut lists = Vec::from_iter(
            state.into_iter().flat_map(|band| band.into_inner().expect("no panic holds it").lists),
        );
        let cost = SETTLE_TERM * (lists.len() * self.sides.lines[0].ncols()) as f64;
        let of_rows = |(top, lists): (usize, &mut [Shortlist])| {
            self.monitor.check()?;
            let (mut exact, mut out) =
                (Exact::new(self.sides, self.rule), SparseRows::with_capacity(width, 0));
            for (row, list) in (top..).zip(lists) {
                std::mem::replace(list, Shortlist::new(self.rule))
                    .end_row(&mut out, &mut |offers| exact.settle(row, offers));
            }
            out.columns.iter_mut().for_each(|column| *column = self.number(*column));
            self.room.take(if self.rule.top.is_some() { out.values.len() } else { 0 }).map(|()| out)
        };
        let tasks = (places.start * BLOCK..).step_by(ROWS_A_TASK).zip(lists.chunks_mut(ROWS_A_TASK));
        threads::map(tasks, cost, of_rows).into_iter().collect()
    }
}

/// The first `width` columns of a tile whose rows are a block long.
pub fn part_of<T>(tile: &mut [T], width: usize) -> ArrayViewMut2<'_, T> {
    ArrayViewMut2::from_shape((tile.len() / BLOCK, BLOCK), tile)
        .expect("whole rows")
        .slice_move(s![.., ..width])
}
