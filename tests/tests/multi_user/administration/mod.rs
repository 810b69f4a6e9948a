//! The administrator's side of a multi-user server: its settings, `wayrayctl`, monitoring and shadowing.

mod control;
mod doctor;
mod drain;
mod monitoring;
mod settings;
mod shadow;
