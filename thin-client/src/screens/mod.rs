//! What the terminal draws by itself: status screens and the overlay.

mod overlay;
mod status;
mod text;

pub use overlay::overlay;
pub use status::status_screen;

const BACKGROUND: u32 = 0x12_18_22;
const BRIGHT: u32 = 0xf2_f5_f9;
const MUTED: u32 = 0xa4_b0_c2;
