//! This machine's network interfaces, and sockets that send multicast on one of them.

use std::collections::BTreeMap;
use std::io;
use std::net::{IpAddr, SocketAddr, SocketAddrV6};

use socket2::{Domain, Socket, Type};

use crate::message::{GROUP_V4, GROUP_V6, PORT, is_link_local};

/// The state that this machine has reached in joining a network.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum NetworkState {
    /// No interface that has a link has any address.
    Down,
    /// There is a link, but it has only link-local addresses.
    LinkOnly,
    /// The machine has this address, the lowest of those that are not link-local.
    Up(IpAddr),
}

/// Returns how far this machine has got with joining a network. Loopback does not count.
pub fn network_state() -> NetworkState {
    let addresses: Vec<_> = interfaces().into_values().flatten().collect();
    match addresses.iter().filter(|address| !is_link_local(address)).min() {
        Some(&address) => NetworkState::Up(address),
        None if addresses.is_empty() => NetworkState::Down,
        None => NetworkState::LinkOnly,
    }
}

/// Returns the addresses of each interface that has a link, by the interface's index. Loopback is left out.
pub(crate) fn interfaces() -> BTreeMap<u32, Vec<IpAddr>> {
    let all = if_addrs::get_if_addrs().unwrap_or_else(|error| {
        tracing::warn!("cannot list the networks: {error}");
        Vec::new()
    });
    let mut interfaces = BTreeMap::<_, Vec<_>>::new();
    for interface in all {
        if interface.is_oper_up()
            && !interface.is_loopback()
            && let Some(index) = interface.index
        {
            interfaces.entry(index).or_default().push(interface.ip());
        }
    }
    interfaces
}

/// Returns each interface's index with its first IPv4 address, and again with its first IPv6 address.
pub(crate) fn first_address_per_family(interfaces: &BTreeMap<u32, Vec<IpAddr>>) -> impl Iterator<Item = (u32, IpAddr)> {
    interfaces.iter().flat_map(|(&index, addresses)| {
        let v4 = addresses.iter().find(|address| address.is_ipv4());
        let v6 = addresses.iter().find(|address| address.is_ipv6());
        [v4, v6].into_iter().flatten().map(move |&address| (index, address))
    })
}

/// Opens a socket whose multicast leaves by `interface`, where this machine has the address `own`.
///
/// Returns it with the address of the mDNS group there.
pub(crate) fn multicast_sender(interface: u32, own: IpAddr) -> io::Result<(Socket, SocketAddr)> {
    let group =
        if own.is_ipv4() { (GROUP_V4, PORT).into() } else { SocketAddrV6::new(GROUP_V6, PORT, 0, interface).into() };
    let socket = Socket::new(Domain::for_address(group), Type::DGRAM, None)?;
    socket.set_nonblocking(true)?;
    match own {
        IpAddr::V4(own) => {
            socket.set_multicast_if_v4(&own)?;
            socket.set_multicast_ttl_v4(255)?;
        }
        IpAddr::V6(_) => {
            socket.set_multicast_if_v6(interface)?;
            socket.set_multicast_hops_v6(255)?;
        }
    }
    Ok((socket, group))
}
