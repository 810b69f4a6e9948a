//! The networks that terminals connect from, and the limit on how often each may.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv6Addr};
use std::time::Duration;

use super::Uptime;

/// The time between two arrivals from a network that has used up its burst. Each arrival starts a greeter.
const ARRIVAL_INTERVAL: Duration = Duration::from_millis(200);
const MIN_BURST: u32 = 32;

/// An IPv4 address or an IPv6 /64, which is what one party can have without effort.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SourceNetwork(IpAddr);

impl SourceNetwork {
    pub fn of(address: IpAddr) -> Self {
        Self(match address.to_canonical() {
            IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
            address => address,
        })
    }
}

/// Limits the rate at which each network's terminals arrive at the login screen.
#[derive(Default)]
pub struct ArrivalLimiter {
    /// The time at which each network's recent arrivals will have been paid for.
    paid_at: HashMap<SourceNetwork, Uptime>,
}

impl ArrivalLimiter {
    /// Counts an arrival if it is within the rate, and returns whether it is. `share` is the number of terminals that
    /// a network may have at the login screen.
    pub fn admit(&mut self, network: SourceNetwork, share: usize, now: Uptime) -> bool {
        self.paid_at.retain(|_, paid_at| *paid_at > now);
        let paid_at = self.paid_at.entry(network).or_insert(now);
        // The burst is twice the share, so that a full room may reconnect once.
        let burst = u32::try_from(share).unwrap_or(u32::MAX).saturating_mul(2).max(MIN_BURST);
        let is_allowed = *paid_at - now < ARRIVAL_INTERVAL * burst;
        if is_allowed {
            *paid_at += ARRIVAL_INTERVAL;
        }
        is_allowed
    }
}
