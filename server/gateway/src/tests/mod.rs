//! The terminal core against the gateway's own state machines, joined by a simulated network in virtual time.
//!
//! Both ends are the product's: every byte is framed, parsed, encoded and decoded as it is on QUIC. The test supplies
//! only what does I/O in the product: the network, the sessions, and the root server's answers.

mod any_order;
mod gateway;
mod network;
mod pair;
mod scenarios;
mod session;
mod terminal;
