//! What the client asks of a front end: a window, KMS or a script.

use wayray_client_core::{FrameId, MonitorDisplay, PictureEvent, Presenter, TerminalEvent};
use wayray_codec::DecodeError;

use crate::clock;

/// The result of a picture event. An error names the frame that could not be decoded.
pub type DecodeResult = Result<(), (FrameId, DecodeError)>;

/// The display side of a front end.
pub trait Frontend: Send + Sync {
    /// Takes an event. It is called with the client locked, so it must not block, nor use the client.
    fn handle_event(&self, event: TerminalEvent);

    /// Takes a picture event. It is called in order, one event at a time, and is free to take long. Each frame is owed
    /// a [`Client::acknowledge`](super::Client::acknowledge), then or later.
    fn handle_picture_event(&self, event: PictureEvent) -> DecodeResult;
}

/// Passes a picture event to the presenter, and gives the memory of any pictures that it drops back to the system.
pub fn decode(presenter: &mut Presenter<impl MonitorDisplay>, event: &PictureEvent) -> DecodeResult {
    presenter.handle_picture_event(clock::now(), event)?;
    if matches!(event, PictureEvent::Clear | PictureEvent::Begin(_)) {
        wayray_host::heap::trim();
    }
    Ok(())
}
