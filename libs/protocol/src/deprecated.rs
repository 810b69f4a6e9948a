//! The names that public items had in release 0.1. Each module here is exported where its items used to be.
//!
//! An enum or a tuple struct is exported again under its old name, since a type alias would break its constructors and
//! `use Old::*`. The compiler gives no warning for such an export.

use crate::seat::InputEvent;
use crate::shadow::{Shortcut, Shortcuts};
use crate::visibility::{Callback, Visibility};

/// The former name of [`seat`](crate::seat).
#[deprecated(note = "renamed to `seat`")]
pub mod desk {
    #[deprecated(note = "renamed to `CursorShape`")]
    pub use crate::seat::CursorShape as CursorLook;
    #[deprecated(note = "renamed to `InvalidValue`")]
    pub use crate::seat::InvalidValue as Invalid;
    pub use crate::seat::*;
    #[deprecated(note = "renamed to `PointerConstraint`")]
    pub type Hold = crate::seat::PointerConstraint;
    #[deprecated(note = "renamed to `Empty`")]
    pub type Nothing = crate::seat::Empty;
}

pub mod wire {
    #[deprecated(note = "renamed to `PictureBody`")]
    pub use crate::wire::PictureBody as Picture;
}

pub mod clipboard {
    #[deprecated(note = "renamed to `TransferError`")]
    pub use crate::clipboard::TransferError as Refusal;
    #[deprecated(note = "renamed to `TRANSFER_TIMEOUT`")]
    pub const PATIENCE: std::time::Duration = crate::clipboard::TRANSFER_TIMEOUT;
    #[deprecated(note = "renamed to `CHUNK_BYTES`")]
    pub const PIECE_BYTES: usize = crate::clipboard::CHUNK_BYTES;
    #[deprecated(note = "renamed to `OfferedFormat`")]
    pub type Wanted = crate::clipboard::OfferedFormat;
}

pub mod sound {
    #[deprecated(note = "renamed to `AudioFrame`")]
    pub type Frame = crate::sound::AudioFrame;
}

pub mod shadow {
    #[deprecated(note = "renamed to `EndReason`")]
    pub use crate::shadow::EndReason as Ending;
    #[deprecated(note = "renamed to `ShadowState`")]
    pub use crate::shadow::ShadowState as Stage;
    #[deprecated(note = "renamed to `ANSWER_TIMEOUT_SECONDS`")]
    pub const SECONDS_TO_ANSWER: u64 = crate::shadow::ANSWER_TIMEOUT_SECONDS;
    #[deprecated(note = "renamed to `COOLDOWN_SECONDS`")]
    pub const SECONDS_OF_PEACE: u64 = crate::shadow::COOLDOWN_SECONDS;
    #[deprecated(note = "renamed to `ConsentPrompt`")]
    pub type Question = crate::shadow::ConsentPrompt;
}

pub mod tab {
    #[deprecated(note = "renamed to `ErrorMessage`")]
    pub type Fault = crate::tab::ErrorMessage;
    #[deprecated(note = "renamed to `TakenFrame`")]
    pub type Taken<Buffer> = crate::tab::TakenFrame<Buffer>;
}

pub mod frame {
    #[deprecated(note = "renamed to `FrameReader`")]
    pub type Inbox = crate::login::frame::FrameReader;
}

pub mod greetd {
    #[deprecated(note = "renamed to `LoginScreen`")]
    pub type Screen = crate::login::greetd::LoginScreen;
}

pub mod directory {
    #[deprecated(note = "renamed to `Location`")]
    pub use crate::login::directory::Location as Verdict;
    #[deprecated(note = "renamed to `Query`")]
    pub use crate::login::directory::Query as Question;
    #[deprecated(note = "renamed to `QueryResult`")]
    pub use crate::login::directory::QueryResult as Answer;
    #[deprecated(note = "renamed to `QueryId`")]
    pub type QuestionId = crate::login::directory::QueryId;
    #[deprecated(note = "renamed to `EtcdAccess`")]
    pub type Access = crate::login::directory::EtcdAccess;
    #[deprecated(note = "renamed to `ServerIdentity`")]
    pub type Identity = crate::login::directory::ServerIdentity;
    #[deprecated(note = "renamed to `Capacity`")]
    pub type Standing = crate::login::directory::Capacity;
    #[deprecated(note = "renamed to `LocateRequest`")]
    pub type Wish = crate::login::directory::LocateRequest;
}

pub mod link {
    #[deprecated(note = "renamed to `AuthMethod`")]
    pub use crate::login::link::AuthMethod as Proof;
    #[deprecated(note = "renamed to `DetachReason`")]
    pub use crate::login::link::DetachReason as Reason;
    #[deprecated(note = "renamed to `GatewayToServer`")]
    pub use crate::login::link::GatewayToServer as FromGateway;
    #[deprecated(note = "renamed to `ServerToGateway`")]
    pub use crate::login::link::ServerToGateway as ToGateway;
    #[deprecated(note = "renamed to `AttemptId`")]
    pub type Visit = crate::login::link::AttemptId;
    #[deprecated(note = "renamed to `SwitchRequest`")]
    pub type Switch = crate::login::link::SwitchRequest;
    #[deprecated(note = "renamed to `HandOverRequest`")]
    pub type Departure = crate::login::link::HandOverRequest;
    #[deprecated(note = "renamed to `ServerCounts`")]
    pub type Census = crate::login::link::ServerCounts;
}

pub mod text {
    #[deprecated(note = "renamed to `hint_for_look_alike`")]
    pub fn cure_for_look_alike(text: &str, offset: usize) -> Option<&'static str> {
        crate::text::hint_for_look_alike(text, offset)
    }
}

impl Shortcuts {
    #[deprecated(note = "renamed to `handle_input`")]
    pub fn note(&mut self, event: InputEvent) -> Option<Shortcut> {
        self.handle_input(event)
    }
}

impl Visibility {
    #[deprecated(note = "renamed to `handle_commit`")]
    #[must_use]
    pub fn drew(&mut self) -> Callback {
        self.handle_commit()
    }

    #[deprecated(note = "renamed to `handle_callback`")]
    pub fn called_back(&mut self, callback: Callback) {
        self.handle_callback(callback);
    }
}
