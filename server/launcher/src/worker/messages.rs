//! The messages between the server and a worker. The names of their variants and fields are the JSON on the wire.
//!
//! A worker is the same build as the server that started it. A desktop's worker outlives that server, and later ones
//! know it by its record.

use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use wayray_protocol::login::SecretText;
use wayray_protocol::login::greetd::AuthMessageType;

/// A message from the server to a worker.
#[derive(Serialize, Deserialize)]
pub enum ToWorker {
    /// Starts PAM's stages. It is the first message, except for a greeter, which has no PAM session.
    Admit(AdmissionRequest),
    /// The response to the last [`FromWorker::Prompt`].
    Answer(Option<SecretText>),
    /// Starts the session. It is the last message.
    Launch(LaunchRequest),
}

/// The user whom a worker is to admit, and the policy for it.
#[derive(Serialize, Deserialize)]
pub struct AdmissionRequest {
    /// The PAM service.
    pub service: String,
    pub name: String,
    pub remote_host: String,
    /// Whether PAM's `auth` stage runs. Otherwise only the account is checked, and nobody is there to answer.
    pub authenticate: bool,
    pub allow_root: bool,
    pub allow_groups: Option<Vec<String>>,
    /// The groups for which the server wants to know whether the user is a member.
    pub groups: Vec<String>,
}

/// The session that a worker is to start.
#[derive(Serialize, Deserialize)]
pub struct LaunchRequest {
    pub session_id: String,
    pub kind: SessionKind,
    /// The arguments of `wayray-session`, beyond its socket and id.
    pub arguments: Vec<String>,
    /// The socket on which the session listens for the gateway.
    pub socket: PathBuf,
    pub gateway_uid: u32,
    /// The folder that is made for the session alone, and removed after it.
    pub folder: PathBuf,
    pub control_socket: PathBuf,
    /// Whether to hide other sessions' processes and folders, since they may have the same uid.
    pub isolate: bool,
    pub quota: super::SessionQuota,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub enum SessionKind {
    /// A user's desktop, which is the one kind that outlives the server.
    Desktop,
    Kiosk,
    Greeter {
        user: String,
    },
}

/// A message from a worker to the server.
#[derive(Serialize, Deserialize)]
pub enum FromWorker {
    /// A message of PAM's conversation. The worker waits for a [`ToWorker::Answer`], even if it is no question.
    Prompt(AuthMessageType, String),
    Admitted(AdmittedUser),
    Refused(LoginRefusal),
    Launched {
        logind_id: Option<String>,
    },
}

/// A user who has passed PAM's stages and the policy.
#[derive(Clone, Serialize, Deserialize)]
pub struct AdmittedUser {
    pub name: String,
    pub uid: u32,
    /// The groups among [`AdmissionRequest::groups`] that the user is in.
    pub groups: Vec<String>,
}

/// The reason why a worker admitted nobody, or started no session.
#[derive(Serialize, Deserialize)]
pub struct LoginRefusal {
    pub stage: PamStage,
    pub cause: String,
    /// The user's name, but only if there is such a user, since people type passwords in place of names.
    pub user: Option<String>,
    /// The time that PAM wants a failure to take.
    pub delay: Duration,
}

/// One of PAM's four stages, or our own policy between the first two.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum PamStage {
    Auth,
    Policy,
    Account,
    Password,
    Session,
}

impl PamStage {
    /// Returns the stage's name in audit lines and metrics.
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

#[cfg(test)]
mod tests {
    use serde::de::DeserializeOwned;

    use super::*;

    fn assert_round_trip<M: Serialize + DeserializeOwned>(json: &str) {
        assert_eq!(serde_json::to_string(&serde_json::from_str::<M>(json).unwrap()).unwrap(), json);
    }

    #[test]
    fn messages_to_a_worker_keep_their_json() {
        assert_round_trip::<ToWorker>(concat!(
            r#"{"Admit":{"service":"wayray","name":"alice","remote_host":"192.0.2.7","authenticate":true,"#,
            r#""allow_root":false,"allow_groups":["staff"],"groups":["helpers"]}}"#
        ));
        assert_round_trip::<ToWorker>(r#"{"Answer":"secret"}"#);
        assert_round_trip::<ToWorker>(concat!(
            r#"{"Launch":{"session_id":"a1","kind":"Desktop","arguments":["--lock-wm"],"socket":"/s","gateway_uid":9,"#,
            r#""folder":"/f","control_socket":"/c","isolate":false,"quota":{"memory_mb":1,"tasks":2}}}"#
        ));
        assert_round_trip::<Vec<SessionKind>>(r#"["Kiosk",{"Greeter":{"user":"wayray-greeter"}}]"#);
    }

    #[test]
    fn messages_from_a_worker_keep_their_json() {
        assert_round_trip::<FromWorker>(r#"{"Prompt":["secret","Password: "]}"#);
        assert_round_trip::<FromWorker>(r#"{"Admitted":{"name":"alice","uid":1000,"groups":["helpers"]}}"#);
        assert_round_trip::<FromWorker>(
            r#"{"Refused":{"stage":"Auth","cause":"no","user":"alice","delay":{"secs":2,"nanos":0}}}"#,
        );
        assert_round_trip::<FromWorker>(r#"{"Launched":{"logind_id":"c1"}}"#);
        assert_round_trip::<Vec<PamStage>>(r#"["Policy","Account","Password","Session"]"#);
    }
}
