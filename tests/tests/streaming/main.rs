//! What passes between a desktop and the headless terminal: pictures, sound and the clipboard, on good and bad links.

// Helpers fail their test by panicking.
#![allow(clippy::unwrap_used)]

mod clipboard;
mod network;
mod pictures;
mod smoke;
mod sound;
mod takeover;
mod video_hardware;
