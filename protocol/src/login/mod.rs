//! What `wayray-server` says and hears.
//!
//! - [`greetd`]: with a greeter, in greetd's IPC.
//! - [`link`]: with the gateway, as the Tab protocol's admin client.
//! - [`control`]: with `wayrayctl`.
//! - [`frame`]: the framing beneath [`greetd`] and [`control`].

pub mod control;
pub mod frame;
pub mod greetd;
pub mod link;
mod secret;

pub use secret::SecretText;
