//! Logging in and out, with real users and real PAM.

// Helpers fail their test by panicking.
mod conversation;
mod greeter;
mod lifetime;
mod logind;
mod refusals;
mod session;
mod stages;
