//! X11 programs. The `apps` suite has the large applications.

// Helpers fail their test by panicking.
mod client;
mod clipboard;
mod display;
mod windows;
