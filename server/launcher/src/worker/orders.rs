//! What passes between the server and a worker. Both are always the same build, so this may change freely.

use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use wayray_protocol::login::SecretText;
use wayray_protocol::login::greetd::AuthMessageType;

#[derive(Serialize, Deserialize)]
pub enum Order {
    /// First, except for a greeter, which has no PAM session.
    Admit(Admission),
    Answer(Option<SecretText>),
    Launch(Launch),
}

#[derive(Serialize, Deserialize)]
pub struct Admission {
    pub service: String,
    pub name: String,
    pub remote_host: String,
    /// Otherwise only the account is checked, and nobody is there to answer.
    pub authenticate: bool,
    pub allow_root: bool,
    pub allow_groups: Option<Vec<String>>,
    /// The server wants to know which of these the user is in.
    pub groups: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub struct Launch {
    pub session_id: String,
    pub kind: Kind,
    /// For `wayray-session`, beyond its socket and id.
    pub arguments: Vec<String>,
    /// Where to listen for the gateway.
    pub socket: PathBuf,
    pub gateway_uid: u32,
    /// To be made for the session alone, and removed after it.
    pub folder: PathBuf,
    pub control_socket: PathBuf,
    /// Hide other sessions' processes and folders, since they may have the same uid.
    pub isolate: bool,
    pub quota: super::Quota,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub enum Kind {
    /// The one kind that outlives the server.
    Desktop,
    Kiosk,
    Greeter {
        user: String,
    },
}

#[derive(Serialize, Deserialize)]
pub enum Report {
    Prompt(AuthMessageType, String),
    Admitted(Person),
    Refused(Refusal),
    Launched { logind_id: Option<String> },
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Person {
    pub name: String,
    pub uid: u32,
    pub groups: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub struct Refusal {
    pub stage: Stage,
    pub cause: String,
    /// Only if there is such a user, since people type passwords in place of names.
    pub user: Option<String>,
    /// How long PAM wants a failure to take.
    pub delay: Duration,
}

/// PAM's four stages, and our own between the first two.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Stage {
    Auth,
    Policy,
    Account,
    Password,
    Session,
}

impl Stage {
    pub fn name(self) -> &'static str {
        match self {
            Self::Auth => "auth",
            Self::Policy => "policy",
            Self::Account => "account",
            Self::Password => "password",
            Self::Session => "session",
        }
    }
}
