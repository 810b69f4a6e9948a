//! The Wayland protocols that applications use, a file for each.
//!
//! As in smithay, a protocol that we serve ourselves implements `Dispatch` on its own state, and says in a handler
//! trait what it needs from the session. The session's side of those traits, and of smithay's, is in `session/`.

pub mod activation;
pub mod clients;
pub mod foreign;
pub mod globals;
pub mod idle;
pub mod input_method;
pub mod kde_decoration;
pub mod layout_choice;
pub mod popups;
pub mod presentation;
pub mod quota;
pub mod sandbox;
pub mod screencopy;
pub mod subsurfaces;
pub mod taskbars;
pub mod workarounds;
pub mod xdg_shell;
