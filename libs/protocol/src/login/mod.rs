//! The messages that `wayray-server` exchanges with other programs.
//!
//! - [`greetd`]: with a greeter, in greetd's IPC.
//! - [`link`]: with the gateway. The server has the part that Tab v2 calls the admin client.
//! - [`control`]: with `wayrayctl`.
//! - [`directory`]: with `wayray-directory`, in a group whose servers share a [`site_key`].
//! - [`frame`]: the framing beneath [`greetd`] and [`control`].

pub mod control;
pub mod directory;
pub mod frame;
pub mod greetd;
pub mod link;
mod secret;
pub mod site_key;

pub use secret::{SealedPass, SecretText};
