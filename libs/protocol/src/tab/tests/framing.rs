//! The bytes of Tab v2, which other implementations rely on.

use std::fmt::Debug;

use crate::tab::{ErrorMessage, FramebufferLink, FromSession, Hello, Message, Packet, ParseError, Slot, ToSession};

const SLOT: Slot = Slot { monitor_id: 7, index: 1 };

fn packet(bytes: impl AsRef<[u8]>, descriptors: &[u8]) -> Packet<u8> {
    Packet { bytes: bytes.as_ref().into(), descriptors: descriptors.into() }
}

#[track_caller]
fn is_framed<M: Message<u8> + PartialEq + Debug>(message: M, text: &str, descriptors: &[u8]) {
    assert_eq!(M::decode(packet(text, descriptors)).unwrap().as_ref(), Some(&message));
    assert_eq!(message.encode(), packet(text, descriptors));
}

#[test]
fn ownership_messages_are_a_raw_id_and_index_with_an_optional_fence() {
    is_framed(FromSession::BufferRequest { slot: SLOT, fence: None }, "buffer_request\n7 1\n", &[]);
    is_framed(FromSession::BufferRequest { slot: SLOT, fence: Some(9) }, "buffer_request\n7 1\n", &[9]);
    is_framed(ToSession::BufferRequestAck(Slot { index: 0, ..SLOT }), "buffer_request_ack\n7 0\n", &[]);
    is_framed(ToSession::BufferRelease { slot: SLOT, fence: None }, "buffer_release\n7 1\n", &[]);
    is_framed(ToSession::BufferRelease { slot: SLOT, fence: Some(9) }, "buffer_release\n7 1\n", &[9]);
}

#[test]
fn lifecycle_messages_name_their_session_in_json() {
    let id = || "a\n\"b".to_owned();
    let framed = |header| format!("{header}\n{}\n", r#"{"session_id":"a\n\"b"}"#);
    is_framed(FromSession::SessionReady { session_id: id() }, &framed("session_ready"), &[]);
    is_framed(ToSession::SessionAwake { session_id: id() }, &framed("session_awake"), &[]);
    is_framed(ToSession::SessionSleep { session_id: id() }, &framed("session_sleep"), &[]);
    is_framed(ToSession::SessionActive { session_id: id() }, &framed("session_active"), &[]);
}

#[test]
fn an_error_has_a_code_and_may_have_a_message() {
    let error =
        |message: Option<&str>| ToSession::Error(ErrorMessage { code: "x".into(), message: message.map(Into::into) });
    is_framed(error(None), "error\n{\"code\":\"x\"}\n", &[]);
    is_framed(error(Some("y")), "error\n{\"code\":\"x\",\"message\":\"y\"}\n", &[]);
}

#[test]
fn a_hello_carries_the_version_and_a_link_two_descriptors() {
    is_framed(FromSession::Hello(Hello { version: 1 }), "hello\n{\"version\":1}\n", &[]);
    is_framed(ToSession::Hello(Hello { version: 1 }), "hello\n{\"version\":1}\n", &[]);
    let link = FramebufferLink { monitor_id: 7, monitor: 0, width: 800, height: 600 };
    let text = "framebuffer_link\n{\"monitor_id\":7,\"monitor\":0,\"width\":800,\"height\":600}\n";
    is_framed(FromSession::FramebufferLink(link, [4, 5]), text, &[4, 5]);
    for wrong in [&[][..], &[4], &[4, 5, 6]] {
        assert_eq!(FromSession::decode(packet(text, wrong)), Err(ParseError::Descriptors));
    }
}

#[test]
fn unknown_messages_and_fields_are_skipped() {
    for text in ["swap_buffers\n7 1\n", "later\n\0\0\0\0\n"] {
        assert_eq!(FromSession::decode(packet(text, &[3])), Ok(None));
        assert_eq!(ToSession::decode(packet(text, &[3])), Ok(None));
    }
    assert_eq!(ToSession::decode(packet("input\n{\"pen\":{}}\n", &[])), Ok(None));
    let hello = FromSession::decode(packet("hello\n{\"later\":[],\"version\":2}\n", &[]));
    assert_eq!(hello, Ok(Some(FromSession::Hello(Hello { version: 2 }))));
}

#[test]
fn each_malformed_packet_has_its_cause() {
    let decode = |bytes: &[u8], descriptors| FromSession::decode(packet(bytes, descriptors));
    for bytes in [&b""[..], b"\n", b"buffer_request\n", b"buffer_request\n7 1", b"\xff\n7 1\n"] {
        assert_eq!(decode(bytes, &[]), Err(ParseError::Framing), "{bytes:?}");
    }
    for payload in ["", "7", "7 2", "7 01", "-7 1", "x 1", "7  1", "7 1\nmore", "18446744073709551616 1", "\0\0\0\0"] {
        let text = format!("buffer_request\n{payload}\n");
        assert_eq!(decode(text.as_bytes(), &[]), Err(ParseError::Payload), "{payload:?}");
    }
    assert_eq!(decode(b"session_ready\n{}\n", &[]), Err(ParseError::Payload));
    assert_eq!(decode(b"buffer_request\n7 1\n", &[1, 2]), Err(ParseError::Descriptors));
}
