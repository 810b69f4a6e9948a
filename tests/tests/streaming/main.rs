//! What passes between a single-user desktop and the headless terminal: pictures, sound and the clipboard.

#![allow(clippy::unwrap_used)]

mod clipboard;
mod network;
mod pictures;
mod smoke;
mod sound;
mod takeover;
mod video_hardware;
