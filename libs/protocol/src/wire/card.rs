//! The events of a terminal's card reader.

use std::fmt;

use super::{Card, CardAction};
use crate::seat::InvalidValue;

/// The length of the longest id of a card.
pub const MAX_CARD_ID_BYTES: usize = 256;

/// A card's id stays out of logs.
impl fmt::Debug for Card {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Card").field("action", &self.action()).finish_non_exhaustive()
    }
}

impl Card {
    pub fn new(action: CardAction, id: impl Into<String>) -> Self {
        Self { action: action.into(), id: id.into() }
    }

    /// Checks that the id is within its limit, and present unless the card was removed.
    pub fn validate(&self) -> Result<(), InvalidValue> {
        if self.id.len() > MAX_CARD_ID_BYTES || (self.id.is_empty() && self.action() != CardAction::Removed) {
            return Err(InvalidValue(format!("a card's id has 1 to {MAX_CARD_ID_BYTES} bytes")));
        }
        Ok(())
    }
}
