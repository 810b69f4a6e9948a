//! Which view the speaker and the microphone belong to.

use wayray_protocol::sound::Datagram;

use super::*;

fn datagram(epoch: u64, sequence: u64) -> Datagram {
    Datagram { epoch, sequence, opus: "x".into(), previous: Bytes::new() }
}

#[test]
fn only_the_current_desktop_is_heard_and_only_until_it_is_locked() {
    let mut harness = Harness::showing(ViewKind::Greeter);
    harness.terminal.handle_datagram(datagram(1, 1).to_bytes());
    harness.receive(view(2, ViewKind::Session));
    for epoch in 1..=3 {
        harness.terminal.handle_datagram(datagram(epoch, 1).to_bytes());
    }
    harness.terminal.lock();
    harness.terminal.handle_datagram(datagram(2, 2).to_bytes());
    let expected = [
        TerminalEvent::ViewChanged(ViewKind::Session),
        TerminalEvent::Sound(datagram(2, 1)),
        TerminalEvent::SoundStopped,
    ];
    assert_eq!(harness.take_events(), expected);
}

#[test]
fn the_microphone_counts_on_within_a_view_and_closes_with_it() {
    let mut harness = Harness::showing(ViewKind::Session);
    harness.terminal.send_sound(&datagram(1, 1));
    harness.receive(FromGateway::Recording(true));
    harness.terminal.send_sound(&datagram(1, 7));
    harness.receive(FromGateway::Recording(false));
    harness.receive(FromGateway::Recording(true));
    harness.receive(view(2, ViewKind::Session));
    harness.terminal.send_sound(&datagram(1, 8));
    let expected = [
        TerminalEvent::MicrophoneOpened { epoch: 1, last_sequence: 0 },
        TerminalEvent::MicrophoneClosed,
        TerminalEvent::MicrophoneOpened { epoch: 1, last_sequence: 7 },
        TerminalEvent::ViewChanged(ViewKind::Session),
        TerminalEvent::SoundStopped,
        TerminalEvent::MicrophoneClosed,
    ];
    assert_eq!(harness.take_events(), expected);
    assert!(harness.take_transmits() == [Transmit::Datagram(datagram(1, 7).to_bytes())]);
}

#[test]
fn the_terminals_own_settings_decide_whatever_the_gateway_asks() {
    let mut harness =
        Harness::showing_with(TerminalConfig { sound: Devices::default(), ..config() }, ViewKind::Session);
    harness.receive(FromGateway::Recording(true));
    harness.terminal.handle_datagram(datagram(1, 1).to_bytes());
    assert_eq!(harness.take_events(), []);
}
