//! Asks every local network for servers. The answers come straight back, so no port is held and no group is joined.

use std::collections::BTreeSet;
use std::io;
use std::net::{IpAddr, SocketAddr, SocketAddrV6, UdpSocket};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, poll};
use socket2::{Domain, Socket, Type};

use crate::message::{self, GROUP_V4, GROUP_V6, MAX_BYTES, PORT};
use crate::network::{by_family, interfaces};

/// How long is listened after each asking.
const ROUNDS: [Duration; 2] = [Duration::from_millis(400), Duration::from_millis(1000)];
const MAX_SERVERS: usize = 64;

/// Gives each address to `found` as it comes, for 1.4 s or until `wanted` says no.
pub fn browse(wanted: impl Fn() -> bool, mut found: impl FnMut(SocketAddr)) {
    let askers: Vec<_> = by_family(&interfaces()).filter_map(|(index, own)| Asker::open(index, own).ok()).collect();
    let Some(query) = message::query(fastrand::u16(..)).filter(|_| !askers.is_empty()) else { return };
    let (mut known, mut buffer) = (BTreeSet::new(), vec![0; MAX_BYTES]);
    for round in ROUNDS.into_iter().take_while(|_| wanted()) {
        // An interface that cannot send has no server for us.
        askers.iter().for_each(|asker| _ = asker.socket.send_to(&query, asker.group));
        let end = Instant::now() + round;
        while let Some(left) = end.checked_duration_since(Instant::now()).filter(|_| wanted()) {
            let mut sources: Vec<_> = askers.iter().map(|asker| PollFd::new(&asker.socket, PollFlags::IN)).collect();
            // An interrupted wait only goes round again.
            let _ = poll(&mut sources, left.try_into().ok().as_ref());
            for asker in &askers {
                let Ok((length, sender)) = asker.socket.recv_from(&mut buffer) else { continue };
                for server in message::servers(&buffer[..length], sender.ip(), asker.interface) {
                    if known.len() < MAX_SERVERS && known.insert(server) {
                        found(server);
                    }
                }
            }
        }
    }
}

struct Asker {
    socket: UdpSocket,
    group: SocketAddr,
    interface: u32,
}

impl Asker {
    fn open(interface: u32, own: IpAddr) -> io::Result<Self> {
        let (socket, group) = sender(interface, own)?;
        Ok(Self { socket: socket.into(), group, interface })
    }
}

/// A socket whose multicast leaves by this interface, and the group's address there.
pub(crate) fn sender(interface: u32, own: IpAddr) -> io::Result<(Socket, SocketAddr)> {
    let group =
        if own.is_ipv4() { (GROUP_V4, PORT).into() } else { SocketAddrV6::new(GROUP_V6, PORT, 0, interface).into() };
    let socket = Socket::new(Domain::for_address(group), Type::DGRAM, None)?;
    socket.set_nonblocking(true)?;
    match own {
        IpAddr::V4(own) => socket.set_multicast_if_v4(&own).and_then(|()| socket.set_multicast_ttl_v4(255))?,
        IpAddr::V6(_) => socket.set_multicast_if_v6(interface).and_then(|()| socket.set_multicast_hops_v6(255))?,
    }
    Ok((socket, group))
}
