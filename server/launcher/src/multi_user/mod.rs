//! The server of many users, which runs as root: one thread that never waits on anything but its event loop.
//!
//! It believes the gateway about terminals, and nobody but PAM about who a user is. Each module here is a part that
//! owns its data. [`server`] holds the parts, and does what takes several of them.

mod audit;
mod cards;
mod clock;
pub mod cluster;
mod control_socket;
mod directory;
mod folders;
mod gateway;
mod greeter_process;
mod greeter_socket;
mod hooks;
mod listener;
mod listings;
mod login;
mod login_context;
mod logind;
mod metrics;
pub mod record;
mod remote_desktop;
mod server;
mod sessions;
mod shadows;
mod terminals;
mod throttle;
mod worker_handle;

pub use server::run;
