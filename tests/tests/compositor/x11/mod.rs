//! X11 programs. The `apps` suite has the large applications.

mod client;
mod clipboard;
mod windows;
mod xwayland;
