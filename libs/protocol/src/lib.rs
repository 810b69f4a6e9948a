//! WayRay's protocols as plain data and state machines, with no I/O and no clock.
//!
//! - [`wire`]: terminal to gateway, over QUIC.
//! - [`tab`]: session to gateway, over a Unix socket.
//! - [`seat`]: what both of them carry: monitors, input, cursors and windows.
//! - [`clipboard`]: what both carry of copying and pasting.
//! - [`sound`]: what both carry of the speaker and the microphone.
//! - [`shadow`]: what the server, the gateway and a session say when a help desk looks at a desktop.
//! - [`login`]: the root server to the gateway and to greeters.
//!
//! The wire's types are generated from `wire/wayray.proto`, and each module exports those of its own subject.

#![forbid(unsafe_code)]

pub mod clipboard;
mod deprecated;
#[rustfmt::skip]
mod generated;
pub mod login;
mod rect;
pub mod seat;
pub mod shadow;
pub mod sound;
pub mod tab;
pub mod text;
pub mod ticket;
pub mod visibility;
pub mod wire;

#[allow(deprecated)]
pub use deprecated::desk;
pub use rect::Rect;
