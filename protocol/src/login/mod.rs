//! What `wayray-server` says and hears.
//!
//! - [`greetd`]: with a greeter, in greetd's IPC.
//! - [`link`]: with the gateway, as the Tab protocol's admin client.
//! - [`frame`]: the framing beneath [`greetd`].

pub mod frame;
pub mod greetd;
pub mod link;
mod secret;

pub use secret::SecretText;
