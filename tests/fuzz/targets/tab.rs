//! The Tab link, with both of its ends, and the socket for sound.

#![no_main]

mod packets;

use packets::{assert_round_trip, decode, packets};
use wayray_protocol::Rect;
use wayray_protocol::sound::SoundMessage;
use wayray_protocol::tab::{FromSession, GatewayEnd, MAX_DAMAGE_RECTS, SessionEnd, ToSession};

/// The gateway's end, with each buffer reduced to its index and its size.
type Gateway = GatewayEnd<(), (usize, Rect)>;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut gateway = Gateway::new("s".into());
    let mut session = SessionEnd::<(), ()>::default();
    for packet in packets(input) {
        assert_round_trip::<SoundMessage>(&packet);
        assert_round_trip::<FromSession<()>>(&packet);
        if let Some(message) = decode(&packet) {
            handle_session_message(&mut gateway, message);
        }
        if let Some(message) = decode(&packet) {
            drive_gateway(&mut gateway, &message);
            session.handle(message);
            if let Some((monitor, _)) = session.unlinked() {
                session.link(monitor, [(), ()], ());
            }
            session.request(0, Vec::new(), None);
        }
    }
});

fn handle_session_message(gateway: &mut Gateway, message: FromSession<()>) {
    match message {
        FromSession::SessionReady { .. } => gateway.handle_ready(),
        FromSession::FramebufferLink(link, _) => {
            gateway.handle_link(link, || Ok([0, 1].map(|index| (index, Rect::sized(link.width, link.height)))));
        }
        FromSession::Damage(damage) => gateway.handle_damage(damage),
        FromSession::BufferRequest { slot, fence } => gateway.handle_request(slot, fence),
        FromSession::Cursor(cursor) => _ = cursor.validate(),
        FromSession::Windows(windows) => _ = windows.validate(),
        FromSession::KeyboardChosen(keyboard) => _ = keyboard.validate(),
        _ => {}
    }
}

/// Makes the gateway do what would lead it to send `message`.
fn drive_gateway(gateway: &mut Gateway, message: &ToSession<()>) {
    match message {
        ToSession::SessionAwake { .. } => gateway.wake(),
        ToSession::SessionSleep { .. } => gateway.sleep(),
        ToSession::SessionActive { .. } => gateway.rewind(),
        ToSession::Monitors(list) if list.validate().is_ok() => gateway.set_monitors(list.clone()),
        ToSession::BufferRelease { slot, .. } => gateway.finish(slot.monitor_id, None),
        ToSession::BufferRequestAck(_) => {
            for taken in (0..gateway.monitor_count()).filter_map(|monitor| gateway.take(monitor)) {
                assert!(taken.previous != Some(taken.current) && taken.damage.len() <= 2 * MAX_DAMAGE_RECTS);
                assert!(taken.damage.iter().all(|&rect| rect.is_empty() || taken.current.1.contains(rect)));
            }
        }
        ToSession::Input(event) => _ = event.validate(),
        _ => {}
    }
}
