//! Tests of the Tab link.

mod any_order;
mod framing;
mod hostile;
mod rules;
mod world;
