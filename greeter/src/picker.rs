//! The list from which a layout is chosen. No I/O.

use std::ops::Range;

use crate::field::{Field, Key};
use crate::layouts::Layout;

pub const ROWS: usize = 8;
const MAX_SEARCH_BYTES: usize = 64;

pub struct Picker {
    pub search: Field,
    /// A place among the matches, as is `first_shown`.
    pub selected: usize,
    first_shown: usize,
    all: Vec<Layout>,
    matches: Vec<usize>,
}

impl Picker {
    /// `current` is the description of the layout in use.
    pub fn new(all: Vec<Layout>, current: &str) -> Self {
        let search = Field::new(MAX_SEARCH_BYTES);
        let mut picker = Self { search, selected: 0, first_shown: 0, all, matches: Vec::new() };
        picker.find(current);
        picker
    }

    pub fn count(&self) -> usize {
        self.matches.len()
    }

    pub fn shown(&self) -> Range<usize> {
        self.first_shown..self.count().min(self.first_shown + ROWS)
    }

    pub fn get(&self, place: usize) -> Option<&Layout> {
        self.all.get(*self.matches.get(place)?)
    }

    pub fn key(&mut self, key: Key, current: &str) {
        match key {
            Key::Up => self.select(-1),
            Key::Down | Key::Tab => self.select(1),
            Key::PageUp => self.select(-(ROWS as isize)),
            Key::PageDown => self.select(ROWS as isize),
            _ => {
                self.search.edit(key);
                self.find(current);
            }
        }
    }

    pub fn scroll(&mut self, rows: isize) {
        self.first_shown = self.first_shown.saturating_add_signed(rows).min(self.count().saturating_sub(ROWS));
        self.selected = self.selected.min(self.shown().end.saturating_sub(1)).max(self.first_shown);
    }

    fn select(&mut self, step: isize) {
        self.selected = self.selected.saturating_add_signed(step).min(self.count().saturating_sub(1));
        self.first_shown = self.first_shown.clamp(self.selected.saturating_sub(ROWS - 1), self.selected);
    }

    /// Variants are many, so they are listed only for a search.
    fn find(&mut self, current: &str) {
        let search = self.search.text().trim().to_lowercase();
        let rank = |layout: &Layout| {
            let description = layout.description.to_lowercase();
            match search.as_str() {
                "" => (layout.variant.is_empty() || layout.description == current).then_some((0, false)),
                _ if layout.code() == search => Some((0, false)),
                _ if description.starts_with(&search) => Some((1, !layout.variant.is_empty())),
                _ => {
                    search.split(' ').all(|word| description.contains(word)).then_some((2, !layout.variant.is_empty()))
                }
            }
        };
        let mut ranked: Vec<_> =
            self.all.iter().zip(0..).filter_map(|(one, index)| Some((rank(one)?, index))).collect();
        ranked.sort();
        self.matches = ranked.into_iter().map(|(_, index)| index).collect();
        let in_use = self.matches.iter().position(|&index| search.is_empty() && self.all[index].description == current);
        (self.selected, self.first_shown) = (in_use.unwrap_or(0), 0);
        self.first_shown = self.selected.saturating_sub(ROWS / 2).min(self.count().saturating_sub(ROWS));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::layouts;

    fn found(search: &str) -> Option<String> {
        let mut picker = Picker::new(layouts::installed(), "Danish");
        search.chars().for_each(|character| picker.key(Key::Character(character), "Danish"));
        picker.get(picker.selected).map(Layout::code)
    }

    #[test]
    fn a_layout_is_found_by_its_code_or_by_words() {
        for (search, code) in [("", "dk"), ("DE", "de"), ("germ", "de"), ("fr(bepo)", "fr(bepo)"), ("eng uk", "gb")] {
            assert_eq!(found(search).as_deref(), Some(code), "{search}");
        }
        assert_eq!(found("klingon"), None);
    }

    #[test]
    fn the_selection_stays_in_sight() {
        for all in [layouts::installed(), layouts::parse("! layout\n  us  English (US)\n"), Vec::new()] {
            let mut picker = Picker::new(all, "German");
            for (key, rows) in [(Key::PageDown, 0), (Key::Up, 999), (Key::Down, -3), (Key::PageUp, -999), (Key::Up, 0)]
            {
                picker.key(key, "German");
                assert!(picker.shown().contains(&picker.selected) || picker.count() == 0);
                picker.scroll(rows);
                assert!(picker.shown().contains(&picker.selected) || picker.count() == 0);
            }
        }
    }
}
