//! The searchable list from which a keyboard layout is chosen. It does no I/O.

use std::ops::Range;

use crate::field::TextField;
use crate::key::GreeterKey;
use crate::layouts::InstalledLayout;

/// The number of matches that are visible at once.
pub const VISIBLE_ROWS: usize = 8;
const MAX_SEARCH_BYTES: usize = 64;

/// A search field, and the layouts that match its text.
pub struct LayoutPicker {
    pub search: TextField,
    /// The index of the selected match.
    pub selected: usize,
    /// The index of the match in the top row.
    first_visible: usize,
    layouts: Vec<InstalledLayout>,
    /// The indices in `layouts` of those that match the search, with the best first.
    matches: Vec<usize>,
}

impl LayoutPicker {
    /// Returns a picker with the layout in use selected. `current` is that layout's description.
    pub fn new(layouts: Vec<InstalledLayout>, current: &str) -> Self {
        let search = TextField::new(MAX_SEARCH_BYTES);
        let mut picker = Self { search, selected: 0, first_visible: 0, layouts, matches: Vec::new() };
        picker.update_matches(current);
        picker
    }

    pub fn match_count(&self) -> usize {
        self.matches.len()
    }

    /// Returns the indices of the matches that are in view.
    pub fn visible(&self) -> Range<usize> {
        self.first_visible..self.match_count().min(self.first_visible + VISIBLE_ROWS)
    }

    /// Returns the match at `index`.
    pub fn get(&self, index: usize) -> Option<&InstalledLayout> {
        self.layouts.get(*self.matches.get(index)?)
    }

    /// Moves the selection or edits the search. `current` is the description of the layout in use.
    pub fn handle_key(&mut self, key: GreeterKey, current: &str) {
        match key {
            GreeterKey::Up => self.move_selection(-1),
            GreeterKey::Down | GreeterKey::Tab => self.move_selection(1),
            GreeterKey::PageUp => self.move_selection(-(VISIBLE_ROWS as isize)),
            GreeterKey::PageDown => self.move_selection(VISIBLE_ROWS as isize),
            _ => {
                self.search.edit(key);
                self.update_matches(current);
            }
        }
    }

    /// Scrolls the list, and moves the selection as far as it takes to keep it in view.
    pub fn scroll(&mut self, rows: isize) {
        self.first_visible = self.first_visible.saturating_add_signed(rows).min(self.max_first_visible());
        self.selected = self.selected.min(self.visible().end.saturating_sub(1)).max(self.first_visible);
    }

    /// Moves the selection, and scrolls the list as far as it takes to keep it in view.
    fn move_selection(&mut self, rows: isize) {
        self.selected = self.selected.saturating_add_signed(rows).min(self.match_count().saturating_sub(1));
        self.first_visible = self.first_visible.clamp(self.selected.saturating_sub(VISIBLE_ROWS - 1), self.selected);
    }

    fn max_first_visible(&self) -> usize {
        self.match_count().saturating_sub(VISIBLE_ROWS)
    }

    /// Runs the search and selects the best match. With nothing to search for, selects the layout in use.
    fn update_matches(&mut self, current: &str) {
        let search = self.search.text().trim().to_lowercase();
        let mut ranked = Vec::new();
        for (index, layout) in self.layouts.iter().enumerate() {
            if let Some(rank) = rank(layout, &search, current) {
                ranked.push((rank, index));
            }
        }
        ranked.sort();
        self.matches = ranked.into_iter().map(|(_, index)| index).collect();
        self.selected = if search.is_empty() {
            self.matches.iter().position(|&index| self.layouts[index].description == current).unwrap_or(0)
        } else {
            0
        };
        self.first_visible = self.selected.saturating_sub(VISIBLE_ROWS / 2).min(self.max_first_visible());
    }
}

/// Returns the key by which a layout sorts among the matches for `search`, or `None` if it does not match.
///
/// A closer match sorts first, and of equally close ones a layout sorts before a variant.
fn rank(layout: &InstalledLayout, search: &str, current: &str) -> Option<(u8, bool)> {
    let description = layout.description.to_lowercase();
    let is_variant = !layout.variant.is_empty();
    if search.is_empty() {
        // Variants are many, so all but the one in use are listed only for a search.
        (!is_variant || layout.description == current).then_some((0, false))
    } else if layout.code() == search {
        Some((0, false))
    } else if description.starts_with(search) {
        Some((1, is_variant))
    } else if search.split(' ').all(|word| description.contains(word)) {
        Some((2, is_variant))
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::GreeterKey::{Character, Down, PageDown, PageUp, Up};
    use super::*;
    use crate::layouts;

    /// Returns the code of the layout that is selected once `search` has been typed.
    fn selected_after(search: &str) -> Option<String> {
        let mut picker = LayoutPicker::new(layouts::installed(), "Danish");
        for character in search.chars() {
            picker.handle_key(Character(character), "Danish");
        }
        picker.get(picker.selected).map(InstalledLayout::code)
    }

    #[test]
    fn a_layout_is_found_by_its_code_or_by_words() {
        for (search, code) in [("", "dk"), ("DE", "de"), ("germ", "de"), ("fr(bepo)", "fr(bepo)"), ("eng uk", "gb")] {
            assert_eq!(selected_after(search).as_deref(), Some(code), "{search}");
        }
        assert_eq!(selected_after("klingon"), None);
    }

    #[test]
    fn the_selection_stays_in_view() {
        for layouts in [layouts::installed(), layouts::parse("! layout\n  us  English (US)\n"), Vec::new()] {
            let mut picker = LayoutPicker::new(layouts, "German");
            for (key, rows) in [(PageDown, 0), (Up, 999), (Down, -3), (PageUp, -999), (Up, 0)] {
                picker.handle_key(key, "German");
                assert!(picker.visible().contains(&picker.selected) || picker.match_count() == 0);
                picker.scroll(rows);
                assert!(picker.visible().contains(&picker.selected) || picker.match_count() == 0);
            }
        }
    }
}
