//! Tests of several members together, in virtual time.

mod any_order;
mod rules;
mod simulation;
