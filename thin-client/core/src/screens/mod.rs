//! What the terminal draws by itself: status screens, the overlay and the microphone's mark.

mod message;
mod microphone;
mod overlay;
mod status;
mod trust;

pub use message::StatusMessage;
pub use microphone::{microphone_mark, microphone_mark_rect};
pub use overlay::stats_panel;
pub use status::{StatusScreen, blank};
pub use trust::TrustAnswer;
