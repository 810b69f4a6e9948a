//! The VA-API paths and their fall-backs, on the driver double in `tests/va-double`.

mod desktop;
mod doctor;
mod double;
mod streams;
