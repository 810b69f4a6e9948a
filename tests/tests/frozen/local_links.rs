//! The JSON links between the server's processes. Each line of a file is the sender, followed by a packet's header and
//! payload, or by a frame's JSON.

use std::fmt::Debug;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use wayray_protocol::login::directory::{FromDirectory, ToDirectory};
use wayray_protocol::login::frame::{self, FrameReader};
use wayray_protocol::login::link::{GatewayToServer, ServerToGateway};
use wayray_protocol::login::{control, greetd};
use wayray_protocol::sound::SoundMessage;
use wayray_protocol::tab::{FromSession, GatewayEnd, Message, Packet, SessionEnd, ToSession};

use crate::text;

fn lines_of(sender: &str, file: &str) -> Vec<String> {
    let of_sender = |line: &str| Some(line.strip_prefix(sender)?.strip_prefix(' ')?.to_owned());
    let lines: Vec<_> = text(file).lines().filter_map(of_sender).collect();
    assert!(!lines.is_empty());
    lines
}

/// Decodes a line as a packet, with as many descriptors as its header needs.
#[track_caller]
fn decode<M: Message<()>>(line: &str) -> M {
    let count = match line.split(' ').next() {
        Some("framebuffer_link") => 2,
        Some("clipboard_read" | "clipboard_data" | "sound") => 1,
        _ => 0,
    };
    let packet = Packet { bytes: (line.replacen(' ', "\n", 1) + "\n").into(), descriptors: vec![(); count] };
    M::decode(packet).ok().flatten().unwrap_or_else(|| panic!("no longer understood: {line}"))
}

/// Returns whether `new` has all that `old` has. A later release may add fields.
fn is_superset(new: &Value, old: &Value) -> bool {
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => {
            old.iter().all(|(key, old)| new.get(key).is_some_and(|new| is_superset(new, old)))
        }
        (Value::Array(new), Value::Array(old)) => {
            new.len() == old.len() && new.iter().zip(old).all(|(new, old)| is_superset(new, old))
        }
        _ => new == old,
    }
}

#[track_caller]
fn assert_sent_as(message: impl Message<()>, line: &str) {
    let sent = String::from_utf8(message.encode().bytes).unwrap();
    let new = sent.trim_end().split_once('\n').unwrap();
    let old = line.split_once(' ').unwrap();
    let value = |payload: &str| serde_json::from_str(payload).unwrap_or_else(|_| Value::from(payload));
    assert!(new.0 == old.0 && is_superset(&value(new.1), &value(old.1)), "{line} is now {sent}");
}

fn assert_packets<M: Message<()>>(sender: &str, file: &str) {
    for line in &lines_of(sender, file) {
        assert_sent_as(decode::<M>(line), line);
    }
}

fn assert_frames<M: Serialize + DeserializeOwned + Debug>(sender: &str, file: &str) {
    for line in lines_of(sender, file) {
        let mut inbox = FrameReader::default();
        let bytes = [&(line.len() as u32).to_ne_bytes(), line.as_bytes()].concat();
        inbox.space()[..bytes.len()].copy_from_slice(&bytes);
        inbox.filled(bytes.len());
        let message: M = inbox.take().ok().flatten().unwrap_or_else(|| panic!("no longer understood: {line}"));
        let sent = serde_json::from_slice(&frame::encode(&message).unwrap()[4..]).unwrap();
        assert!(is_superset(&sent, &serde_json::from_str(&line).unwrap()), "{line} is now {sent}");
    }
}

#[test]
fn every_message_is_still_read_and_written_with_all_its_fields() {
    assert_packets::<FromSession<()>>("session", "tab/messages.txt");
    assert_packets::<ToSession<()>>("gateway", "tab/messages.txt");
    assert_packets::<SoundMessage>("audio", "tab/messages.txt");
    assert_packets::<GatewayToServer>("gateway", "login/gateway.txt");
    assert_packets::<ServerToGateway>("server", "login/gateway.txt");
    assert_packets::<FromDirectory>("directory", "login/directory.txt");
    assert_packets::<ToDirectory>("server", "login/directory.txt");
    assert_frames::<greetd::Request>("greeter", "login/greetd.txt");
    assert_frames::<greetd::Response>("server", "login/greetd.txt");
    assert_frames::<control::Request>("wayrayctl", "login/control.txt");
    assert_frames::<control::Response>("server", "login/control.txt");
}

/// A desktop outlives an upgrade, so a new gateway meets old sessions.
#[test]
fn the_recorded_session_gets_the_same_answers() {
    let mut gateway = GatewayEnd::<(), ()>::new(session_id());
    let mut frames = 0;
    for line in text("tab/exchange.txt").lines() {
        match line.split_once(' ').unwrap() {
            ("session", line) => match decode(line) {
                FromSession::SessionReady { .. } => gateway.handle_ready(),
                FromSession::FramebufferLink(link, buffers) => gateway.handle_link(link, || Ok(buffers)),
                FromSession::Damage(damage) => gateway.handle_damage(damage),
                FromSession::BufferRequest { slot, fence } => {
                    gateway.handle_request(slot, fence);
                    let taken = gateway.take(0).unwrap();
                    gateway.finish(taken.monitor_id, None);
                    frames += 1;
                }
                _ => {}
            },
            (_, line) => {
                match decode::<ToSession<()>>(line) {
                    ToSession::Monitors(monitors) => gateway.set_monitors(monitors),
                    ToSession::SessionAwake { .. } => gateway.wake(),
                    ToSession::SessionSleep { .. } => gateway.sleep(),
                    ToSession::SessionActive { .. } | ToSession::BufferRequestAck(_) => {}
                    ToSession::BufferRelease { .. } => {}
                    _ => continue,
                }
                assert_sent_as(gateway.poll_transmit().unwrap(), line);
            }
        }
    }
    assert!(frames >= 3 && gateway.poll_transmit().is_none());
}

#[test]
fn the_recorded_gateway_gets_the_same_buffers() {
    let mut session = SessionEnd::<(), ()>::default();
    for line in text("tab/exchange.txt").lines() {
        match line.split_once(' ').unwrap() {
            ("session", line) => {
                match decode::<FromSession<()>>(line) {
                    FromSession::FramebufferLink(..) => session.link(session.unlinked().unwrap().0, [(), ()], ()),
                    FromSession::Damage(damage) => session.request(0, damage.rects, None),
                    FromSession::BufferRequest { .. } => {}
                    _ => continue,
                }
                assert_sent_as(session.poll_transmit().unwrap(), line);
            }
            (_, line) => _ = session.handle(decode(line)),
        }
    }
}

/// Returns the id of the recorded session.
fn session_id() -> String {
    let named = lines_of("session", "tab/exchange.txt").into_iter().find_map(|line| match decode(&line) {
        FromSession::<()>::SessionReady { session_id } => Some(session_id),
        _ => None,
    });
    named.unwrap()
}
