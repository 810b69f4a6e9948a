//! What the terminal draws by itself: status screens and the overlay.

mod message;
mod microphone;
mod overlay;
mod question;
mod status;

pub use message::Message;
pub use microphone::{mark_place, microphone_mark};
pub use overlay::overlay;
pub use question::{Answer, answer_at};
pub use status::{blank, message_screen, status_screen};
