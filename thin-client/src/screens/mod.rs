//! What the terminal draws by itself: status screens and the overlay.

mod message;
mod overlay;
mod question;
mod status;

pub use message::Message;
pub use overlay::overlay;
pub use question::{Answer, answer_at};
pub use status::{blank, message_screen, status_screen};
