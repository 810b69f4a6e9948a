//! The VA-API paths and their fall-backs, on the driver double in `tests/va-double`.

#![allow(clippy::unwrap_used)]

mod desktop;
mod doctor;
mod double;
mod streams;
