//! What the terminal draws by itself: status screens and the overlay.

mod overlay;
mod status;

pub use overlay::overlay;
pub use status::status_screen;
