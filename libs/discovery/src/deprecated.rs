//! The names that release 0.1 gave to items which have since been renamed.

/// The old name of [`NetworkState`].
#[deprecated(note = "renamed to `NetworkState`")]
pub use crate::network::NetworkState as Network;
use crate::{NetworkState, SrvTarget, network_state};

/// The old name of [`SrvTarget`].
#[deprecated(note = "renamed to `SrvTarget`")]
pub type Target = SrvTarget;

/// Calls [`network_state`].
#[deprecated(note = "renamed to `network_state`")]
pub fn network() -> NetworkState {
    network_state()
}

#[cfg(test)]
#[allow(deprecated, reason = "the old names are what is tested")]
mod tests {
    use crate::{Network, SrvTarget, Target, network};

    #[test]
    fn the_names_of_release_0_1_still_work() {
        assert_ne!(network(), Network::Up([127, 0, 0, 1].into()));
        assert_eq!(Target { host: "lab.".into(), port: 9 }, SrvTarget { host: "lab.".into(), port: 9 });
    }
}
