//! The admin's side of a multi-user server: its settings, `wayrayctl`, hooks and audit lines.

// Helpers fail their test by panicking.
mod control;
mod doctor;
mod drain;
mod monitoring;
mod settings;
mod shadow;
