//! Queries every local network for servers. The answers come by unicast, so no port is held and no group is joined.

use std::collections::BTreeSet;
use std::io;
use std::net::{IpAddr, SocketAddr, UdpSocket};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, poll};

use crate::message::{self, MAX_BYTES};
use crate::network::{first_address_per_family, interfaces, multicast_sender};

/// The time for which answers are awaited after each query.
const ROUNDS: [Duration; 2] = [Duration::from_millis(400), Duration::from_millis(1000)];
/// The most addresses that one search reports.
const MAX_SERVERS: usize = 64;

/// Searches the local networks for servers by mDNS, and calls `found` once for each address as it arrives.
///
/// It blocks for 1.4 s, or until it sees that `wanted` returns false.
pub fn browse(wanted: impl Fn() -> bool, mut found: impl FnMut(SocketAddr)) {
    let queriers: Vec<_> =
        first_address_per_family(&interfaces()).filter_map(|(index, own)| Querier::open(index, own).ok()).collect();
    let Some(query) = message::query(fastrand::u16(..)) else { return };
    if queriers.is_empty() {
        return;
    }
    let mut known = BTreeSet::new();
    let mut buffer = vec![0; MAX_BYTES];
    for round in ROUNDS {
        if !wanted() {
            return;
        }
        for querier in &queriers {
            // An interface that cannot send has no server for us.
            let _ = querier.socket.send_to(&query, querier.group);
        }
        let deadline = Instant::now() + round;
        while let Some(timeout) = deadline.checked_duration_since(Instant::now())
            && wanted()
        {
            let mut sources: Vec<_> =
                queriers.iter().map(|querier| PollFd::new(&querier.socket, PollFlags::IN)).collect();
            // An interrupted wait only goes round again.
            let _ = poll(&mut sources, timeout.try_into().ok().as_ref());
            for querier in &queriers {
                let Ok((length, sender)) = querier.socket.recv_from(&mut buffer) else { continue };
                for server in message::servers(&buffer[..length], sender.ip(), querier.interface) {
                    if known.len() < MAX_SERVERS && known.insert(server) {
                        found(server);
                    }
                }
            }
        }
    }
}

/// A socket that sends queries on one interface, for one family of addresses.
struct Querier {
    socket: UdpSocket,
    /// The address of the mDNS multicast group.
    group: SocketAddr,
    interface: u32,
}

impl Querier {
    fn open(interface: u32, own: IpAddr) -> io::Result<Self> {
        let (socket, group) = multicast_sender(interface, own)?;
        Ok(Self { socket: socket.into(), group, interface })
    }
}
