//! Whose screen a terminal shows, and the cards that lead to it.

use std::fmt;

use crate::desk::Invalid;

pub const MAX_CARD_ID_BYTES: usize = 256;

/// From here on the terminal shows another screen. One follows the welcome, and one each change.
///
/// The terminal at once drops its picture, decoders, cursor, windows, held keys and resume secret. It then answers
/// [`FromTerminal::Viewing`](super::FromTerminal::Viewing), and sends its lock state and pointer position again. The
/// gateway carries the monitors, the keyboard, the visibility and the newest barrier over by itself.
#[derive(Clone, PartialEq, Eq, prost::Message)]
#[prost(skip_debug)]
pub struct View {
    /// Rises over the connection, from [`FIRST_EPOCH`](super::FIRST_EPOCH) or above.
    #[prost(uint64, tag = "1")]
    pub epoch: u64,
    #[prost(enumeration = "ViewKind", tag = "2")]
    pub kind: i32,
    /// Brings this view back after a drop, as [`Hello::resume`](super::Hello::resume). Empty if nothing would. The
    /// terminal holds it in memory only, and drops it too when it locks or its card is removed.
    #[prost(bytes = "vec", tag = "3")]
    pub resume: Vec<u8>,
    /// For how long after the connection is lost the secret works.
    #[prost(uint32, tag = "4")]
    pub resume_seconds: u32,
}

impl fmt::Debug for View {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("View").field("epoch", &self.epoch).field("kind", &self.kind()).finish_non_exhaustive()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, prost::Enumeration)]
#[repr(i32)]
pub enum ViewKind {
    /// The login screen.
    Greeter = 0,
    /// A user's desktop.
    Session = 1,
    /// One program, with no login.
    Kiosk = 2,
}

/// Something has happened at the terminal's card reader.
#[derive(Clone, PartialEq, Eq, prost::Message)]
#[prost(skip_debug)]
pub struct Card {
    /// An action from a later release is skipped.
    #[prost(enumeration = "CardAction", tag = "1")]
    pub action: i32,
    /// What tells this card from all others, such as its serial number in hexadecimal. Empty for a removal.
    #[prost(string, tag = "2")]
    pub id: String,
}

/// A card's id stays out of logs.
impl fmt::Debug for Card {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Card").field("action", &self.action()).finish_non_exhaustive()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, prost::Enumeration)]
#[repr(i32)]
pub enum CardAction {
    /// The inserted card has been pulled, which locks.
    Removed = 0,
    /// The card stays in the reader for as long as its user does.
    Inserted = 1,
    /// The card has touched a reader that does not hold it. One tap leads to the desktop, and the next locks.
    Tapped = 2,
}

impl Card {
    pub fn new(action: CardAction, id: impl Into<String>) -> Self {
        Self { action: action.into(), id: id.into() }
    }

    pub fn validate(&self) -> Result<(), Invalid> {
        if self.id.len() > MAX_CARD_ID_BYTES || (self.id.is_empty() && self.action() != CardAction::Removed) {
            return Err(Invalid(format!("a card's id has 1 to {MAX_CARD_ID_BYTES} bytes")));
        }
        Ok(())
    }
}
