//! A server's address, as people write it.

use std::fmt;
use std::net::Ipv6Addr;
use std::str::FromStr;

use wayray_protocol::wire::DEFAULT_PORT;

/// A server's host and port, written `HOST[:PORT]`. An IPv6 address needs brackets only before a port.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ServerAddress {
    /// The name or IP address, without brackets.
    pub host: String,
    /// The port, which is never 0.
    pub port: u16,
}

/// The error for text that is not a [`ServerAddress`].
#[derive(Debug, thiserror::Error)]
#[error("{0:?} is not a server such as desk.example, 192.0.2.1:4772 or [2001:db8::1]:4772")]
pub struct InvalidAddress(String);

impl FromStr for ServerAddress {
    type Err = InvalidAddress;

    fn from_str(text: &str) -> Result<Self, InvalidAddress> {
        let bad = || InvalidAddress(text.into());
        let is_ipv6 = |host: &str| host.split('%').next().is_some_and(|bare| bare.parse::<Ipv6Addr>().is_ok());
        let (host, port) = match text.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
            Some((host, "")) => (host, None),
            Some((host, rest)) => (host, Some(rest.strip_prefix(':').ok_or_else(bad)?)),
            None if is_ipv6(text) => (text, None),
            None => text.split_once(':').map_or((text, None), |(host, port)| (host, Some(port))),
        };
        let port = match port {
            Some(digits) => digits.parse().map_err(|_| bad())?,
            None => DEFAULT_PORT,
        };
        // A line of the known servers is split at any space, and ends at a `#`.
        let is_barred = |c: char| c.is_control() || c.is_whitespace() || "/[]#".contains(c);
        if port == 0 || host.is_empty() || host.contains(is_barred) {
            return Err(bad());
        }
        Ok(Self { host: host.into(), port })
    }
}

impl fmt::Display for ServerAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { host, port } = self;
        if host.contains(':') { write!(f, "[{host}]:{port}") } else { write!(f, "{host}:{port}") }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_parses() {
        for (text, shown) in [
            ("desk", "desk:4772"),
            ("192.0.2.1:9", "192.0.2.1:9"),
            ("::1", "[::1]:4772"),
            ("[::1]", "[::1]:4772"),
            ("[::1]:9", "[::1]:9"),
            ("fe80::1%eth0", "[fe80::1%eth0]:4772"),
        ] {
            assert_eq!(text.parse::<ServerAddress>().unwrap().to_string(), shown);
        }
    }

    #[test]
    fn nonsense_is_refused() {
        for text in
            ["", ":9", "desk:", "desk:0", "desk:65536", "[::1", "[::1]9", "quic://desk", "a\nb", "a#b", "a\u{a0}"]
        {
            assert!(text.parse::<ServerAddress>().is_err(), "{text:?}");
        }
    }
}
