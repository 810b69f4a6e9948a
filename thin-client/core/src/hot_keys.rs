//! The keys that the terminal keeps for itself, by their evdev codes. Each goes with Ctrl+Alt+Shift.

use std::collections::BTreeSet;

/// The key that locks the desktop. It is where a US keyboard has L, and the core acts on it by itself.
pub const LOCK: u32 = 38;
/// The key that enters and leaves fullscreen: F11.
pub const FULLSCREEN: u32 = 87;
/// The key that shows and hides the overlay: F12. Hosts take Ctrl+Alt+F12 itself to switch consoles.
pub const OVERLAY: u32 = 88;

/// The codes of Ctrl, Alt and Shift, left and right.
const MODIFIERS: [[u32; 2]; 3] = [[29, 97], [56, 100], [42, 54]];

/// Returns whether Ctrl, Alt and Shift are all among the `held` keys.
pub fn modifiers_held(held: &BTreeSet<u32>) -> bool {
    MODIFIERS.iter().all(|sides| sides.iter().any(|code| held.contains(code)))
}
