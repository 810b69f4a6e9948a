//! What the link tells a front end: a window, KMS or a script.

use wayray_codec::DecodeError;
use wayray_protocol::desk::{Cursor, Keyboard, Windows};
use wayray_protocol::wire::{Frame, ViewKind};

use super::Status;

/// The display side of a front end.
pub trait Front: Send + Sync {
    /// Called with the link locked: it must not block, nor use the link.
    fn notice(&self, notice: Notice);
    /// Called in order, one at a time, and free to take long. Each frame is owed a `Presented`.
    fn paint(&self, paint: Paint) -> Result<(), DecodeError>;
}

pub enum Notice {
    Status(Status),
    /// The cursor, the windows and the held keys are void.
    NewView(ViewKind),
    /// Chosen at the login screen.
    Keyboard(Keyboard),
    Cursor(Cursor),
    Windows(Windows),
    /// Whether the microphone is open. A front end with a display must show that.
    Microphone(bool),
}

pub enum Paint {
    /// Drop every picture and all decoder state.
    Forget,
    /// The same, and the frames that follow show this.
    Begin(ViewKind),
    Frame(Frame),
    Synced(u64),
}
