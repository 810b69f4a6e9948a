//! The control messages that wait to be sent to a terminal. It has no I/O and no clock.

use std::mem::discriminant;

use wayray_protocol::wire::{self, FromGateway, GatewayMessage};

/// A queue with one message of each kind at most. Each message states how something is, so a newer one replaces an
/// unsent one of its kind, and a terminal that reads slowly costs no memory.
#[derive(Default)]
pub struct ControlOutbox {
    unsent: Vec<FromGateway>,
}

impl ControlOutbox {
    pub fn push(&mut self, message: FromGateway) {
        if matches!(message, FromGateway::View(_)) {
            self.unsent.retain(|older| !ends_with_view(older));
        }
        self.unsent.retain(|older| discriminant(older) != discriminant(&message));
        self.unsent.push(message);
    }

    /// Takes every unsent message, as bytes for the control stream.
    pub fn poll_transmit(&mut self) -> Option<Vec<u8>> {
        let mut bytes = Vec::new();
        for message in self.unsent.drain(..) {
            bytes.append(&mut wire::frame(&GatewayMessage::from(message)));
        }
        (!bytes.is_empty()).then_some(bytes)
    }
}

/// Returns whether a message describes one view, and so is void in the next.
fn ends_with_view(message: &FromGateway) -> bool {
    matches!(
        message,
        FromGateway::Clipboard(_) | FromGateway::Cursor(_) | FromGateway::Recording(_) | FromGateway::Windows(_)
    )
}

#[cfg(test)]
mod tests {
    use wayray_protocol::wire::{Group, View};

    use super::*;

    #[test]
    fn a_message_replaces_its_own_kind_and_a_view_also_what_described_the_last() {
        let view = |epoch| FromGateway::View(View { epoch, ..View::default() });
        let group = FromGateway::Group(Group::default());
        let mut outbox = ControlOutbox::default();
        for message in [view(1), FromGateway::Recording(true), group.clone(), view(2)] {
            outbox.push(message);
        }
        let expected = [group, view(2)].map(|message| wire::frame(&GatewayMessage::from(message))).concat();
        assert_eq!(outbox.poll_transmit(), Some(expected));
        assert_eq!(outbox.poll_transmit(), None);
    }
}
