//! What the terminal draws by itself: status screens and the overlay.

mod overlay;
mod question;
mod status;

pub use overlay::overlay;
pub use question::{Answer, answer_at};
pub use status::{blank, status_screen};
