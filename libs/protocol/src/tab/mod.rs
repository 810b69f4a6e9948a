//! The Tab link, session to gateway: who owns which buffer, and everything else that passes between the two.
//!
//! The framing, the ownership of buffers and the lifecycle follow Tab v2, the protocol of the session manager Shift.
//! The gateway has Shift's part.
//!
//! A message is one packet: a header line, a payload line and any descriptors. [`SessionEnd`] and [`GatewayEnd`] keep
//! the ownership rules. Both are generic over the descriptor, so that tests need none.
//!
//! A session links each pair of buffers under a `monitor_id` higher than any before. Sleep, or a change of a monitor's
//! size, retires the pair at both ends, and messages that crossed the change are known by their id and dropped.

mod gateway_end;
mod message;
pub(crate) mod packet;
mod session_end;
#[cfg(test)]
mod tests;

pub use gateway_end::{GatewayEnd, TakenFrame, Violation};
pub use message::{Damage, ErrorMessage, FramebufferLink, FromSession, Hello, Slot, ToSession};
pub use packet::{MAX_DESCRIPTORS, MAX_PACKET_BYTES, Message, Packet, ParseError};
pub use session_end::SessionEnd;

pub use crate::deprecated::tab::*;

/// The version of the Tab link that this release speaks.
pub const VERSION: u32 = 1;
/// The most rectangles in one message of damage. More are given as their bounds.
pub const MAX_DAMAGE_RECTS: usize = 64;

/// Keeps `damage` within [`MAX_DAMAGE_RECTS`].
fn cap_damage(damage: &mut Vec<crate::Rect>) {
    if damage.len() > MAX_DAMAGE_RECTS {
        *damage = damage.drain(..).reduce(crate::Rect::union).into_iter().collect();
    }
}
