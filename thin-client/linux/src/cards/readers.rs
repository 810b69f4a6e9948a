//! Turns what is in each reader into insertions, removals and taps. No I/O.

use std::collections::BTreeMap;
use std::ffi::{CStr, CString};

use wayray_protocol::wire::{Card, CardAction};

use super::identity::CardIdentity;

pub struct CardReaders {
    tap_readers: Vec<String>,
    /// Each reader's count of events at the time when its card came, or `None` if it is empty.
    contents: BTreeMap<CString, Option<u32>>,
    /// The reader with the terminal's one inserted card, which is the latest.
    holder: Option<CString>,
}

impl CardReaders {
    pub fn new(tap_readers: Vec<String>) -> Self {
        Self { tap_readers, contents: BTreeMap::new(), holder: None }
    }

    /// Forgets every reader but these, and returns a removal if the inserted card has gone with its reader.
    pub fn retain(&mut self, readers: &[CString]) -> Option<Card> {
        self.contents.retain(|reader, _| readers.contains(reader));
        self.holder.take_if(|holder| !readers.contains(holder)).map(|_| Card::new(CardAction::Removed, ""))
    }

    /// Notes what a reader holds, and returns what the gateway is to be told.
    ///
    /// `content` changes with each card, even if one was swapped for another too quickly to see the reader empty.
    pub fn update(
        &mut self,
        reader: &CStr,
        content: Option<u32>,
        identify: impl FnOnce() -> Option<CardIdentity>,
    ) -> Vec<Card> {
        let before = self.contents.insert(reader.into(), content);
        if before == Some(content) {
            return Vec::new();
        }
        let mut changes = Vec::new();
        if self.holder.take_if(|holder| **holder == *reader).is_some() {
            changes.push(Card::new(CardAction::Removed, ""));
        }
        if content.is_some()
            && let Some(card) = identify()
        {
            if !self.is_tap(reader, &card) {
                self.holder = Some(reader.into());
                changes.push(Card::new(CardAction::Inserted, card.id));
            } else if before.is_some() {
                // A card that was lying on the reader when that was first seen has not been tapped.
                changes.push(Card::new(CardAction::Tapped, card.id));
            }
        }
        changes
    }

    fn is_tap(&self, reader: &CStr, card: &CardIdentity) -> bool {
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

    fn update(readers: &mut CardReaders, reader: &CStr, content: Option<u32>, contactless: bool) -> Vec<CardAction> {
        let cards = readers.update(reader, content, || Some(CardIdentity { id: "1".into(), contactless }));
        cards.iter().map(Card::action).collect()
    }

    #[test]
    fn the_latest_inserted_card_counts_until_it_or_its_reader_goes() {
        let readers = &mut CardReaders::new(Vec::new());
        assert_eq!(update(readers, c"a", Some(1), false), [Inserted]);
        assert_eq!(update(readers, c"a", Some(1), false), []);
        assert_eq!(update(readers, c"a", Some(3), false), [Removed, Inserted]);
        assert_eq!(update(readers, c"b", Some(1), false), [Inserted]);
        assert_eq!(update(readers, c"a", None, false), []);
        assert_eq!(readers.retain(&[c"b".into()]), None);
        assert_eq!(readers.retain(&[]), Some(Card::new(Removed, "")));
    }

    #[test]
    fn a_tap_is_a_contactless_card_unless_the_readers_are_named() {
        for (names, contactless) in [(vec![], true), (vec!["PICC".into()], false)] {
            let readers = &mut CardReaders::new(names);
            assert_eq!(update(readers, c"Desk picc 0", Some(1), contactless), []);
            assert_eq!(update(readers, c"Desk picc 0", None, contactless), []);
            assert_eq!(update(readers, c"Desk picc 0", Some(3), contactless), [Tapped]);
            assert_eq!(update(readers, c"Slot", Some(1), !contactless), [Inserted]);
        }
    }
}
