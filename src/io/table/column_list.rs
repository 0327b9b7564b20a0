//! Lists of columns as `cut` and xsv take them: names, places from 1, and ranges of either.

use std::collections::HashSet;

use crate::api::spelling::{COLUMNS, DROP_COLUMNS, Setting};
use crate::io::ReadOptions;
use crate::io::limits::quote;
use crate::io::nearest::nearest;
use crate::io::text::{Dialect, Field};
use crate::{Error, Result};

fn items(list: &str) -> Vec<Field<'_>> {
    Dialect::plain(b',').fields(list).collect()
}

/// Refuses a list that fits no table.
pub fn check(setting: Setting, list: &str) -> Result<()> {
    if items(list).iter().any(Field::is_blank) {
        return Err(Error::usage(format!("{setting} has an empty item in {}", quote(list)))
            .with_hint("give names, places from 1 and ranges, as in height,3,5-8,10-"));
    }
    Ok(())
}

/// The columns of a table, as far as a list can refer to them.
pub struct Headings<'h> {
    pub width: usize,
    /// One for each place.
    pub names: Option<&'h [String]>,
}

impl Headings<'_> {
    /// The places, from 0, that the options leave, in the order asked for.
    pub fn chosen(&self, options: &ReadOptions) -> Result<Vec<usize>> {
        let mut places = match &options.columns {
            Some(list) => self.listed(COLUMNS, list)?,
            None => Vec::from_iter(0..self.width),
        };
        let dropped = self.dropped(options)?;
        places.retain(|place| !dropped.contains(place));
        Ok(places)
    }

    /// The places that give neither numbers nor the names of the rows.
    pub fn dropped(&self, options: &ReadOptions) -> Result<HashSet<usize>> {
        let Some(list) = &options.drop_columns else { return Ok(HashSet::new()) };
        Ok(HashSet::from_iter(self.listed(DROP_COLUMNS, list)?))
    }

    /// The column at `place` as a message names it.
    pub fn describe(&self, place: usize) -> String {
        match self.names.map(|names| &names[place]).filter(|name| !name.is_empty()) {
            Some(name) => format!("column {} ({})", place + 1, quote(name)),
            None => format!("column {}", place + 1),
        }
    }

    /// The first of the `places` as a message names it, and a count of the others.
    pub fn listing(&self, places: &[usize]) -> Option<String> {
        let more = if places.len() > 1 { format!(" and {} more", places.len() - 1) } else { String::new() };
        Some(self.describe(*places.first()?) + &more)
    }

    /// The list that picks `places`.
    pub fn list_of(&self, places: &[usize]) -> String {
        let range = |run: &[usize]| match (run[0] + 1, run[run.len() - 1] + 1) {
            (first, last) if first == last => first.to_string(),
            (first, last) if last == self.width => format!("{first}-"),
            (first, last) => format!("{first}-{last}"),
        };
        Vec::from_iter(places.chunk_by(|x, y| x + 1 == *y).map(range)).join(",")
    }

    fn listed(&self, setting: Setting, list: &str) -> Result<Vec<usize>> {
        let (mut places, mut seen) = (Vec::new(), HashSet::new());
        for item in items(list) {
            let found = self.places_of(&item).ok_or_else(|| self.not_found(setting, &item.text))?;
            places.extend(found.into_iter().filter(|&place| seen.insert(place)));
        }
        Ok(places)
    }

    /// A number is a place if the table has that place, and else a name, such as a year.
    fn places_of(&self, Field { text, quoted }: &Field) -> Option<Vec<usize>> {
        let by_name = || Some(Vec::from_iter(self.named(text))).filter(|places| !places.is_empty());
        if *quoted {
            return by_name();
        }
        let by_place = self.place(text).map(|place| vec![place]);
        (by_place.or_else(|| self.range(text, |end| self.place(end))).or_else(by_name))
            .or_else(|| self.range(text, |end| self.place(end).or_else(|| self.named(end).next())))
    }

    fn place(&self, text: &str) -> Option<usize> {
        text.parse::<usize>().ok()?.checked_sub(1).filter(|&place| place < self.width)
    }

    fn named(&self, name: &str) -> impl Iterator<Item = usize> {
        let names = self.names.unwrap_or_default().iter().enumerate();
        names.filter(move |(_, held)| *held == name).map(|(place, _)| place)
    }

    fn range(&self, text: &str, find: impl Fn(&str) -> Option<usize>) -> Option<Vec<usize>> {
        let end = |text: &str, open| if text.is_empty() { open } else { find(text) };
        text.match_indices('-').filter(|_| text != "-").find_map(|(at, _)| {
            let first = end(&text[..at], Some(0))?;
            let last = end(&text[at + 1..], self.width.checked_sub(1))?;
            (first <= last).then(|| Vec::from_iter(first..=last))
        })
    }

    fn not_found(&self, setting: Setting, item: &str) -> Error {
        let is_places = item.chars().all(|c| c.is_ascii_digit() || c == '-');
        let way_out = match self.names.and_then(|names| nearest(item, names)) {
            _ if is_places => format!("places run from 1 to {}, and ranges run upwards", self.width),
            Some(name) => format!("the nearest name is {}", quote(name)),
            None => "no header was found, so give places from 1".into(),
        };
        Error::input(format!("{setting} asks for {}, and there is no such column", quote(item)))
            .with_hint(way_out)
    }
}
