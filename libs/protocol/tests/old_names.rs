//! Programs that were written against release 0.1 use these names, so each must stay where it was.

#![allow(deprecated)]

use std::any::TypeId;

use wayray_protocol::login::{directory, frame, greetd, link};
use wayray_protocol::visibility::Visibility;
use wayray_protocol::{clipboard, desk, seat, shadow, sound, tab, text, wire};

#[track_caller]
fn assert_same<Old: 'static, New: 'static>() {
    assert_eq!(TypeId::of::<Old>(), TypeId::of::<New>());
}

#[test]
fn each_old_type_is_the_new_one() {
    assert_same::<desk::Monitor, seat::Monitor>();
    assert_same::<desk::Invalid, seat::InvalidValue>();
    assert_same::<desk::Hold, seat::PointerConstraint>();
    assert_same::<desk::CursorLook, seat::CursorShape>();
    assert_same::<desk::Nothing, seat::Empty>();
    assert_same::<wire::Picture, wire::PictureBody>();
    assert_same::<clipboard::Wanted, clipboard::OfferedFormat>();
    assert_same::<clipboard::Refusal, clipboard::TransferError>();
    assert_same::<sound::Frame, sound::AudioFrame>();
    assert_same::<shadow::Question, shadow::ConsentPrompt>();
    assert_same::<shadow::Stage, shadow::ShadowState>();
    assert_same::<shadow::Ending, shadow::EndReason>();
    assert_same::<tab::Fault, tab::ErrorMessage>();
    assert_same::<tab::Taken<()>, tab::TakenFrame<()>>();
    assert_same::<frame::Inbox, frame::FrameReader>();
    assert_same::<greetd::Screen, greetd::LoginScreen>();
    assert_same::<directory::QuestionId, directory::QueryId>();
    assert_same::<directory::Access, directory::EtcdAccess>();
    assert_same::<directory::Identity, directory::ServerIdentity>();
    assert_same::<directory::Standing, directory::Capacity>();
    assert_same::<directory::Wish, directory::LocateRequest>();
    assert_same::<directory::Verdict, directory::Location>();
    assert_same::<directory::Question, directory::Query>();
    assert_same::<directory::Answer, directory::QueryResult>();
    assert_same::<link::Visit, link::AttemptId>();
    assert_same::<link::Reason, link::DetachReason>();
    assert_same::<link::Proof, link::AuthMethod>();
    assert_same::<link::Switch, link::SwitchRequest>();
    assert_same::<link::Departure, link::HandOverRequest>();
    assert_same::<link::Census, link::ServerCounts>();
    assert_same::<link::FromGateway, link::GatewayToServer>();
    assert_same::<link::ToGateway, link::ServerToGateway>();
}

#[test]
fn each_old_constant_has_the_new_value() {
    assert_eq!(clipboard::PATIENCE, clipboard::TRANSFER_TIMEOUT);
    assert_eq!(clipboard::PIECE_BYTES, clipboard::CHUNK_BYTES);
    assert_eq!(shadow::SECONDS_TO_ANSWER, shadow::ANSWER_TIMEOUT_SECONDS);
    assert_eq!(shadow::SECONDS_OF_PEACE, shadow::COOLDOWN_SECONDS);
}

#[test]
fn old_names_still_construct_values_and_import_variants() {
    use wayray_protocol::shadow::Stage::*;

    assert_eq!([Asked, Agreed], [shadow::ShadowState::Asked, shadow::ShadowState::Agreed]);
    assert_eq!(desk::Invalid("why".into()).to_string(), "why");
    assert_eq!(desk::Nothing {}, seat::Empty {});
}

#[test]
fn each_old_function_does_what_it_did() {
    assert!(text::cure_for_look_alike("a =\u{a0}1", 0).is_some());

    let escape = desk::InputEvent::key(1, desk::KeyState::Pressed);
    assert_eq!(shadow::Shortcuts::default().note(escape), Some(shadow::Shortcut::Escape));

    let mut visibility = Visibility::default();
    visibility.configure(false);
    let callback = visibility.drew();
    assert!(!visibility.may_draw());
    visibility.called_back(callback);
    assert!(visibility.may_draw());
}
