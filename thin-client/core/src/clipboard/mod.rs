//! The terminal's end of the clipboard. `docs/clipboard.md` describes the protocol.

mod offers;
mod transfers;

pub use offers::ClipboardOffers;
pub use transfers::{ClipboardTransfers, TransferId};
