//! The WayRay terminal as state machines, with no I/O, clock, threads or locks.
//!
//! [`TerminalCore`] is the terminal's end of the wire protocol, and [`Presenter`] decodes its frames and decides what
//! each monitor shows. They are separate so that input need not wait while a frame is decoded.
//!
//! A *driver* supplies the rest: a transport with streams and datagrams, a [`MonitorDisplay`] for each monitor, input,
//! and the time. It passes on what happens with the `handle_*` methods. After each of them, it calls the `poll_*`
//! methods until they return `None`, and carries out what they return.
//!
//! # Example
//!
//! This driver has no monitor, and its transport is a pair of queues.
//!
//! ```
//! use bytes::Bytes;
//! use wayray_client_core::{
//!     ConnectionStatus, NoDisplay, Presenter, StreamId, TerminalConfig, TerminalCore, Timestamp, Transmit,
//!     TransportStats,
//! };
//! use wayray_protocol::seat::Keyboard;
//! use wayray_protocol::wire::{FromGateway, GatewayMessage, VERSION, Welcome, frame};
//!
//! const CONTROL: StreamId = StreamId(0);
//!
//! let now = Timestamp::START;
//! let random = 7;
//! let mut terminal = TerminalCore::new(now, TerminalConfig::new(random, "800x600".parse()?, Keyboard::default()));
//! let mut presenter = Presenter::<NoDisplay>::new(None);
//! let welcome = GatewayMessage::from(FromGateway::Welcome(Welcome { version: VERSION, capabilities: None }));
//! let mut received = vec![(CONTROL, Bytes::from(frame(&welcome)))];
//! let mut sent = Vec::new();
//!
//! // A real driver repeats the rest whenever its transport or its user has something, or `poll_timeout` has passed.
//! if terminal.poll_connect(now).is_some() {
//!     terminal.handle_connected(now, CONTROL, None);
//! }
//! for (stream, bytes) in received.drain(..) {
//!     terminal.handle_stream_data(now, stream, bytes);
//! }
//! terminal.handle_timeout(now);
//! while let Some(_event) = terminal.poll_event() {
//!     // Show the status or the cursor, play sound, and so on.
//! }
//! while let Some(event) = terminal.poll_picture_event() {
//!     if let Err((frame, error)) = presenter.handle_picture_event(now, &event) {
//!         terminal.handle_decode_error(frame, &error);
//!     }
//!     presenter.draw(now, || terminal.stats(TransportStats::default()));
//!     if let Some(frame) = presenter.poll_presented() {
//!         terminal.handle_presented(frame);
//!     }
//! }
//! while let Some(transmit) = terminal.poll_transmit(now) {
//!     match transmit {
//!         Transmit::Close(reason) => terminal.handle_disconnected(now, reason),
//!         other => sent.push(other),
//!     }
//! }
//!
//! assert_eq!(terminal.status(), &ConnectionStatus::Online);
//! assert!(matches!(sent[..], [Transmit::Data(CONTROL, _), ..]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod address;
mod clipboard;
mod control;
mod disconnect;
mod event;
mod group;
pub mod hot_keys;
mod local_state;
mod pictures;
mod presenter;
mod reconnect;
mod repeat;
mod screens;
mod sound;
mod stats;
mod terminal;
#[cfg(test)]
mod tests;
mod time;
mod transport;

pub use address::{InvalidAddress, ServerAddress};
pub use clipboard::TransferId;
pub use disconnect::DisconnectReason;
pub use event::TerminalEvent;
pub use group::ConnectPlan;
pub use pictures::{FrameId, PictureEvent};
pub use presenter::{MonitorDisplay, NoDisplay, Presenter};
pub use reconnect::ConnectionStatus;
pub use screens::{StatusMessage, StatusScreen, TrustAnswer};
pub use stats::{ConnectionStats, TerminalStats, TransportStats};
pub use terminal::{TerminalConfig, TerminalCore};
pub use time::Timestamp;
pub use transport::{StreamId, Transmit};
