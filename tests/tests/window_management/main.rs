//! Window management: both protocols, IPC and the default window manager.

#![allow(clippy::duplicate_mod, clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod basics;
mod default_wm;
mod river_protocol;
mod wayray_protocol;
