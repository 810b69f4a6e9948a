//! The greeter's screen, and the terminal's side of logging in and locking. The `login` module tests the server's side.
//!
//! The greeter's title says in words what its screen shows, so `wait window` waits for a state.

mod card_readers;
mod compositor;
mod keyboard;
mod screens;
mod terminal;
