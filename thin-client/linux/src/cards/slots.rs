//! Turns what is in each reader into insertions, removals and taps. No I/O.

use std::collections::BTreeMap;
use std::ffi::{CStr, CString};

use wayray_protocol::wire::{Card, CardAction};

use super::identity::Identity;

pub struct Slots {
    tap_readers: Vec<String>,
    /// For each reader, its count of events when the card in it came.
    contents: BTreeMap<CString, Option<u32>>,
    /// The reader with the terminal's one inserted card, which is the latest.
    holder: Option<CString>,
}

impl Slots {
    pub fn new(tap_readers: Vec<String>) -> Self {
        Self { tap_readers, contents: BTreeMap::new(), holder: None }
    }

    /// A reader that has gone takes its card with it.
    pub fn keep_only(&mut self, readers: &[CString]) -> Option<Card> {
        self.contents.retain(|reader, _| readers.contains(reader));
        self.holder.take_if(|holder| !readers.contains(holder)).map(|_| Card::new(CardAction::Removed, ""))
    }

    /// `content` changes with each card, even if one was swapped for another too quickly to see the reader empty.
    pub fn update(
        &mut self,
        reader: &CStr,
        content: Option<u32>,
        identify: impl FnOnce() -> Option<Identity>,
    ) -> Vec<Card> {
        let before = self.contents.insert(reader.into(), content);
        if before == Some(content) {
            return Vec::new();
        }
        let removed = self.holder.take_if(|holder| **holder == *reader).map(|_| Card::new(CardAction::Removed, ""));
        let arrived = content.and_then(|_| identify()).and_then(|card| {
            if self.is_tap(reader, &card) {
                // A card that was lying on the reader already has not been tapped.
                return before.map(|_| Card::new(CardAction::Tapped, card.id));
            }
            self.holder = Some(reader.into());
            Some(Card::new(CardAction::Inserted, card.id))
        });
        removed.into_iter().chain(arrived).collect()
    }

    fn is_tap(&self, reader: &CStr, card: &Identity) -> bool {
        let name = reader.to_string_lossy().to_lowercase();
        match &self.tap_readers[..] {
            [] => card.contactless,
            parts => parts.iter().any(|part| name.contains(&part.to_lowercase())),
        }
    }
}

#[cfg(test)]
mod tests {
    use CardAction::*;

    use super::*;

    fn update(slots: &mut Slots, reader: &CStr, content: Option<u32>, contactless: bool) -> Vec<CardAction> {
        let cards = slots.update(reader, content, || Some(Identity { id: "1".into(), contactless }));
        cards.iter().map(Card::action).collect()
    }

    #[test]
    fn the_latest_inserted_card_counts_until_it_or_its_reader_goes() {
        let slots = &mut Slots::new(Vec::new());
        assert_eq!(update(slots, c"a", Some(1), false), [Inserted]);
        assert_eq!(update(slots, c"a", Some(1), false), []);
        assert_eq!(update(slots, c"a", Some(3), false), [Removed, Inserted]);
        assert_eq!(update(slots, c"b", Some(1), false), [Inserted]);
        assert_eq!(update(slots, c"a", None, false), []);
        assert_eq!(slots.keep_only(&[c"b".into()]), None);
        assert_eq!(slots.keep_only(&[]), Some(Card::new(Removed, "")));
    }

    #[test]
    fn a_tap_is_a_contactless_card_unless_the_readers_are_named() {
        for (names, contactless) in [(vec![], true), (vec!["PICC".into()], false)] {
            let slots = &mut Slots::new(names);
            assert_eq!(update(slots, c"Desk picc 0", Some(1), contactless), []);
            assert_eq!(update(slots, c"Desk picc 0", None, contactless), []);
            assert_eq!(update(slots, c"Desk picc 0", Some(3), contactless), [Tapped]);
            assert_eq!(update(slots, c"Slot", Some(1), !contactless), [Inserted]);
        }
    }
}
