//! This machine's networks.

use std::collections::BTreeMap;
use std::net::IpAddr;

use crate::message::is_link_local;

/// How far this machine has got with joining a network.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Network {
    /// No adapter has a link.
    Down,
    /// There is a link, but nothing has given it an address.
    LinkOnly,
    Up(IpAddr),
}

pub fn network() -> Network {
    let addresses: Vec<_> = interfaces().into_values().flatten().collect();
    match addresses.iter().filter(|address| !is_link_local(address)).min() {
        Some(&address) => Network::Up(address),
        None if addresses.is_empty() => Network::Down,
        None => Network::LinkOnly,
    }
}

/// The addresses of each interface that has a link, by its index. Loopback is left out.
pub(crate) fn interfaces() -> BTreeMap<u32, Vec<IpAddr>> {
    let mut interfaces = BTreeMap::<_, Vec<_>>::new();
    let all = if_addrs::get_if_addrs().inspect_err(|error| tracing::warn!("cannot list the networks: {error}"));
    for one in all.into_iter().flatten().filter(|one| one.is_oper_up() && !one.is_loopback()) {
        if let Some(index) = one.index {
            interfaces.entry(index).or_default().push(one.ip());
        }
    }
    interfaces
}

/// Each interface, with its first address of each family.
pub(crate) fn by_family(interfaces: &BTreeMap<u32, Vec<IpAddr>>) -> impl Iterator<Item = (u32, IpAddr)> {
    interfaces.iter().flat_map(|(&index, addresses)| {
        let firsts = [true, false].map(|v4| addresses.iter().find(|address| address.is_ipv4() == v4));
        firsts.into_iter().flatten().map(move |&address| (index, address))
    })
}
