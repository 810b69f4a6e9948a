//! What the gateway streams from: a session's buffers, a fade, or the mirror of a shadowed desktop.

use std::sync::Arc;

use wayray_host::memory::SharedPixels;
use wayray_protocol::Rect;

/// A frame that has been taken from a [`FrameSource`].
pub struct SourceFrame {
    pub current: Arc<SharedPixels>,
    /// The front buffer before this frame, if there was one.
    pub previous: Option<Arc<SharedPixels>>,
    /// The areas in which the two may differ.
    pub damage: Vec<Rect>,
}

/// A series of frames for each monitor of a terminal. Monitors are known by their index.
///
/// The reader calls [`take`](Self::take), encodes the difference between the two buffers, and calls
/// [`finish`](Self::finish) before it takes again. The frame taken last is the *front* buffer: the picture that the
/// terminal holds. A source starts a monitor afresh, as after a resize, by having no front buffer for it.
pub trait FrameSource {
    fn monitor_count(&self) -> usize;

    /// Returns whether a frame has been offered and not yet taken, even if it cannot be taken yet.
    fn has_pending(&self, monitor: usize) -> bool;

    /// Takes the newest frame, which becomes the front buffer. Its damage includes that of any that it overtook.
    fn take(&mut self, monitor: usize) -> Option<SourceFrame>;

    /// Gives [`SourceFrame::previous`] back to the source. It does nothing if no frame is being read.
    fn finish(&mut self, monitor: usize);

    /// Returns the front buffer, which stays unchanged until the next frame is finished.
    fn front(&self, monitor: usize) -> Option<Arc<SharedPixels>>;
}
