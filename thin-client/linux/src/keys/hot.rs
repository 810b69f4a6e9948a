//! The keys that the terminal keeps for itself, by their Linux codes. Each goes with Ctrl+Alt+Shift.

use std::collections::BTreeSet;

/// Where a US keyboard has L.
pub const LOCK: u32 = 38;
/// F11.
pub const FULLSCREEN: u32 = 87;
/// F12. Hosts take Ctrl+Alt+F12 itself to switch consoles.
pub const OVERLAY: u32 = 88;

/// Ctrl, Alt and Shift, left and right.
const MODIFIERS: [[u32; 2]; 3] = [[29, 97], [56, 100], [42, 54]];

pub fn modifiers_held(held: &BTreeSet<u32>) -> bool {
    MODIFIERS.iter().all(|sides| sides.iter().any(|code| held.contains(code)))
}
