//! Entry points for the targets in `tests/fuzz`. They are no part of the stable interface.

use std::net::IpAddr;

use crate::{message, srv};

const SENDER: [u8; 4] = [192, 0, 2, 1];

/// Reads a packet as an mDNS query, as an mDNS answer and as a DNS answer.
pub fn read_packet(packet: &[u8]) {
    let service = message::MdnsService::new("lab", 4772, vec![IpAddr::from(SENDER)]);
    for direct in [true, false] {
        // A large answer would make the server an amplifier.
        assert!(service.answer(packet, direct).is_none_or(|answer| answer.len() < 512));
    }
    for server in message::servers(packet, SENDER.into(), 1) {
        let address = server.ip().to_canonical();
        assert!(!address.is_loopback() && !address.is_multicast() && !address.is_unspecified(), "{server}");
    }
    srv::targets(packet, &mut fastrand::Rng::with_seed(1));
}
