//! The rules one at a time.

use crate::Rect;
use crate::seat::{Monitor, Monitors};
use crate::tab::{Damage, FramebufferLink, GatewayEnd, MAX_DAMAGE_RECTS, SessionEnd, Slot, ToSession, Violation};

type Gateway = GatewayEnd<&'static str, char>;

const LINK: FramebufferLink = FramebufferLink { monitor_id: 1, monitor: 0, width: 100, height: 80 };
const A: Slot = Slot { monitor_id: 1, index: 0 };
const B: Slot = Slot { monitor_id: 1, index: 1 };

fn monitors(width: u32) -> Monitors {
    Monitors { monitors: vec![Monitor::new(width, 80)] }
}

fn sent(gateway: &mut Gateway) -> Vec<ToSession<&'static str>> {
    std::iter::from_fn(|| gateway.poll_transmit()).collect()
}

fn loading() -> Gateway {
    let mut gateway = Gateway::new("s".into());
    gateway.set_monitors(monitors(100));
    gateway.wake();
    gateway.handle_link(LINK, || Ok(['a', 'b']));
    sent(&mut gateway);
    gateway
}

/// Returns a gateway that shows buffer `A`.
fn showing() -> Gateway {
    let mut gateway = loading();
    gateway.handle_ready();
    gateway.handle_request(A, None);
    gateway.take(0).unwrap();
    gateway.finish(1, None);
    sent(&mut gateway);
    gateway
}

#[track_caller]
fn earns(code: &str, breach: impl FnOnce(&mut Gateway)) {
    let mut gateway = showing();
    breach(&mut gateway);
    let answers = sent(&mut gateway);
    assert!(matches!(&answers[..], [ToSession::Error(fault)] if fault.code == code), "{answers:?}");
    gateway.handle_request(B, None);
    let taken = gateway.take(0).expect("a violation changes nothing");
    assert_eq!((taken.current, taken.previous), ('b', Some('a')));
}

#[test]
fn each_violation_earns_its_error_and_changes_nothing() {
    earns("ownership", |gateway| gateway.handle_request(A, None));
    earns("ownership", |gateway| gateway.handle_request(Slot { index: 2, ..A }, None));
    earns("unknown_monitor", |gateway| gateway.handle_request(Slot { monitor_id: 2, ..B }, None));
    earns("reused_id", |gateway| gateway.handle_link(LINK, || Ok(['x', 'y'])));
    earns("bad_buffers", |gateway| gateway.handle_link(FramebufferLink { monitor_id: 2, ..LINK }, || Err("no".into())));
    earns("malformed", |gateway| gateway.reject(Violation::Malformed("no".into())));
}

#[test]
fn a_buffer_cannot_be_requested_while_pending_or_being_compared() {
    let mut gateway = showing();
    gateway.handle_request(B, None);
    gateway.handle_request(B, None);
    gateway.take(0).unwrap();
    gateway.handle_request(A, None);
    assert!(matches!(
        sent(&mut gateway)[..],
        [ToSession::BufferRequestAck(B), ToSession::Error(_), ToSession::Error(_)]
    ));
}

#[test]
fn a_fenced_buffer_is_acknowledged_at_once_and_shown_only_when_the_fence_signals() {
    let mut gateway = showing();
    gateway.handle_request(B, Some("drawing"));
    assert_eq!(sent(&mut gateway), [ToSession::BufferRequestAck(B)]);
    assert!(gateway.take(0).is_none());
    assert_eq!(gateway.front(0), Some((1, 'a')));
    gateway.fence_signalled(B);
    assert_eq!(gateway.take(0).unwrap().current, 'b');
    assert_eq!(sent(&mut gateway), []);
    gateway.finish(1, Some("reading"));
    assert_eq!(sent(&mut gateway), [ToSession::BufferRelease { slot: A, fence: Some("reading") }]);
}

#[test]
fn a_loading_session_may_draw_but_is_neither_shown_nor_active() {
    let mut gateway = loading();
    gateway.handle_request(A, None);
    assert!(gateway.take(0).is_none());
    gateway.handle_ready();
    assert_eq!(
        sent(&mut gateway),
        [ToSession::BufferRequestAck(A), ToSession::SessionActive { session_id: "s".into() }]
    );
    assert!(gateway.take(0).is_some());
}

#[test]
fn messages_that_cross_a_sleep_or_a_resize_are_dropped_without_blame() {
    for change in [Gateway::sleep, |gateway: &mut Gateway| gateway.set_monitors(monitors(200))] {
        let mut gateway = showing();
        change(&mut gateway);
        sent(&mut gateway);
        gateway.handle_request(B, None);
        gateway.handle_link(FramebufferLink { monitor_id: 2, ..LINK }, || panic!("stale buffers were mapped"));
        assert_eq!(sent(&mut gateway), []);
        assert!(gateway.take(0).is_none() && gateway.front(0).is_none());
    }
}

#[test]
fn damage_is_clipped_and_capped_and_without_any_all_is_damaged() {
    let damage_after = |rects: Option<Vec<Rect>>| {
        let mut gateway = showing();
        if let Some(rects) = rects {
            gateway.handle_damage(Damage { monitor_id: 1, rects });
        }
        gateway.handle_request(B, None);
        gateway.take(0).unwrap().damage
    };
    assert_eq!(damage_after(None), [Rect::sized(100, 80)]);
    assert_eq!(damage_after(Some(vec![Rect::new(90, 70, u32::MAX, u32::MAX)])), [Rect::new(90, 70, 10, 10)]);
    let dots = |count| Some((0..count as u32).map(|x| Rect::new(x, 0, 1, 1)).collect());
    assert_eq!(damage_after(dots(MAX_DAMAGE_RECTS)).len(), MAX_DAMAGE_RECTS);
    assert_eq!(damage_after(dots(MAX_DAMAGE_RECTS + 1)), [Rect::sized(MAX_DAMAGE_RECTS as u32 + 1, 1)]);
}

#[test]
fn a_session_draws_again_only_after_the_ack_the_release_and_its_fence() {
    let mut session = SessionEnd::<&str, ()>::default();
    session.handle(ToSession::Monitors(monitors(100)));
    assert_eq!(session.unlinked(), None);
    session.handle(ToSession::SessionAwake { session_id: "s".into() });
    session.link(0, ["a", "b"], ());
    for slot in [A, B] {
        assert_eq!(session.writable(0).unwrap().0, slot);
        session.request(0, Vec::new(), None);
    }
    let release = |fence| ToSession::BufferRelease { slot: A, fence };
    for message in [release(None), ToSession::BufferRequestAck(A), release(Some("reading"))] {
        session.handle(message);
        assert!(session.writable(0).is_none());
    }
    session.fence_signalled(A);
    assert_eq!(session.writable(0).unwrap().0, A);
}
