//! Judges a terminal's hello, and chooses the welcome. It has no I/O and no clock.

use wayray_protocol::ticket::Secret;
use wayray_protocol::wire::{CloseCode, FromTerminal, Hello, OLDEST_VERSION, VERSION, Welcome};

use crate::close_reason::CloseReason;

/// Checks that a terminal's first message is an acceptable hello, and returns it with its answer. If there is a
/// `ticket`, the terminal must know it.
pub fn negotiate(
    first_message: Option<FromTerminal>,
    ticket: Option<&Secret>,
) -> Result<(Hello, Welcome), CloseReason> {
    let Some(FromTerminal::Hello(hello)) = first_message else {
        return Err(CloseReason::protocol("the first message is not a hello"));
    };
    if hello.version < OLDEST_VERSION {
        let message = format!("this server speaks versions {OLDEST_VERSION} to {VERSION}; upgrade the terminal");
        return Err(CloseReason::new(CloseCode::Version, message));
    }
    if ticket.is_some_and(|ticket| !ticket.matches(&hello.secret)) {
        let problem = if hello.secret.is_empty() { "this server needs a ticket" } else { "the ticket is wrong" };
        let message = format!("{problem}; pass --ticket with the file `ticket` from the server's state directory");
        return Err(CloseReason::new(CloseCode::Denied, message));
    }
    if hello.hand_over.as_ref().is_some_and(|hand_over| !hand_over.is_within_limits()) {
        return Err(CloseReason::protocol("a hand-over is too large"));
    }
    hello.monitors.clone().unwrap_or_default().validate().map_err(CloseReason::protocol)?;
    let welcome = Welcome { version: hello.version.min(VERSION), capabilities: hello.capabilities };
    Ok((hello, welcome))
}

#[cfg(test)]
mod tests {
    use super::*;

    const TICKET: Secret = Secret([7; 32]);

    fn hello() -> Hello {
        let monitors = Some("800x600".parse().unwrap());
        Hello { version: VERSION, secret: TICKET.0.into(), monitors, ..Hello::default() }
    }

    #[test]
    fn a_newer_terminal_is_welcomed_in_the_gateways_version() {
        let newer = Hello { version: VERSION + 1, ..hello() };
        let (_, welcome) = negotiate(Some(FromTerminal::Hello(newer)), Some(&TICKET)).unwrap();
        assert_eq!(welcome.version, VERSION);
    }

    #[test]
    fn each_fault_of_a_hello_has_its_close_code() {
        for (message, code) in [
            (FromTerminal::Visible(true), CloseCode::Protocol),
            (FromTerminal::Hello(Hello { version: OLDEST_VERSION - 1, ..hello() }), CloseCode::Version),
            (FromTerminal::Hello(Hello { secret: vec![8; 32], ..hello() }), CloseCode::Denied),
            (FromTerminal::Hello(Hello { monitors: None, ..hello() }), CloseCode::Protocol),
        ] {
            assert_eq!(negotiate(Some(message), Some(&TICKET)).unwrap_err().code, code);
        }
    }
}
