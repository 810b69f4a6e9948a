//! Caps on the terminals that have not logged in. One that is within them may stay for as long as it likes.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv6Addr};
use std::time::Duration;

use wayray_protocol::login::link::TerminalId;
use wayray_protocol::wire::CloseCode;

use super::{Action, Roaming, Time};

/// Each arrival starts a greeter. A network may fill its share at once, and then send one this often.
const ARRIVAL_INTERVAL: Duration = Duration::from_millis(200);
const FULL: &str = "too many terminals are at the login screen; try again later";
const NETWORK_FULL: &str = "too many terminals from this address are at the login screen; try again later";
const TOO_OFTEN: &str = "terminals from this address are connecting too often; try again later";

/// An IPv4 address or an IPv6 /64: what one party can have without effort.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Network(IpAddr);

impl Network {
    pub fn of(address: IpAddr) -> Self {
        Self(match address.to_canonical() {
            IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
            address => address,
        })
    }
}

/// For each network, when its recent arrivals will have been paid for.
#[derive(Default)]
pub struct Arrivals(HashMap<Network, Time>);

impl Arrivals {
    fn admit(&mut self, network: Network, burst: usize, now: Time) -> bool {
        self.0.retain(|_, paid| *paid > now);
        let paid = self.0.entry(network).or_insert(now);
        // Twice the share, so that a full room may reconnect once.
        let allowed =
            *paid - now < ARRIVAL_INTERVAL * u32::try_from(burst).unwrap_or(u32::MAX).saturating_mul(2).max(32);
        if allowed {
            *paid += ARRIVAL_INTERVAL;
        }
        allowed
    }
}

impl Roaming {
    /// For one more at the login screen. When all places are taken, a network that has more gives one up.
    pub(super) fn make_room(&mut self, network: Network) -> Result<(), &'static str> {
        let mut crowds = HashMap::<Network, Vec<TerminalId>>::new();
        for (terminal, _) in self.logins().filter(|(_, login)| !login.is_kiosk && login.switch.is_none()) {
            crowds.entry(self.seats[&terminal].network).or_default().push(terminal);
        }
        let own = crowds.get(&network).map_or(0, Vec::len);
        if own >= self.settings.max_waiting_per_address {
            return Err(NETWORK_FULL);
        }
        let mut displaced = None;
        if crowds.values().map(Vec::len).sum::<usize>() >= self.settings.max_waiting {
            let largest =
                crowds.values().filter(|crowd| crowd.len() > own + 1).max_by_key(|crowd| (crowd.len(), *crowd));
            displaced = Some(*largest.and_then(|crowd| crowd.last()).ok_or(FULL)?);
        }
        if !self.arrivals.admit(network, self.settings.max_waiting_per_address, self.now) {
            return Err(TOO_OFTEN);
        }
        if let Some(terminal) = displaced {
            self.leave(terminal, false);
            self.act(Action::Close { terminal, code: CloseCode::Full, reason: FULL });
        }
        Ok(())
    }
}
