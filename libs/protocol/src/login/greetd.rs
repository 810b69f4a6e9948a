//! greetd's IPC, on the stream socket that [`SOCKET_VARIABLE`] names, in [`frames`](super::frame).
//!
//! Each [`Request`] gets one [`Response`], in order. A login is `create_session`, one `post_auth_message_response` for
//! each `auth_message` (also for those that ask nothing), `success`, then `start_session`. An `error` ends the login.
//! A response may take seconds, since failures are slowed; closing the connection meanwhile abandons the login.
//!
//! Unlike greetd, the server starts the desktop without waiting for the greeter to exit, and ends the greeter once
//! the terminal shows the desktop. Each login attempt has a new greeter.

use serde::{Deserialize, Serialize};

use super::SecretText;
pub use crate::deprecated::greetd::*;

pub const SOCKET_VARIABLE: &str = "GREETD_SOCK";
pub const MAX_NAME_BYTES: usize = 256;
/// The length of the longest answer: PAM's own limit, less the closing zero.
pub const MAX_ANSWER_BYTES: usize = 511;

/// A message from the greeter.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Request {
    /// Begins a login, in place of any earlier one.
    CreateSession {
        username: String,
    },
    PostAuthMessageResponse {
        #[serde(default)]
        response: Option<SecretText>,
    },
    /// Asks for the desktop. The server ignores both fields: its settings alone say what a session runs.
    StartSession {
        #[serde(default)]
        cmd: Vec<String>,
        #[serde(default)]
        env: Vec<String>,
    },
    CancelSession,
    /// Subscribes a second connection to [`Response::WayrayScreen`], which comes at once and after each change. It is
    /// our addition: greetd itself answers with an error or closes the connection.
    WayrayWatch,
}

/// A message to the greeter.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Response {
    Success,
    /// The login has failed. From `wayray-server`, the description is a sentence for the person at the terminal.
    Error {
        error_type: ErrorType,
        description: String,
    },
    AuthMessage {
        auth_message_type: AuthMessageType,
        auth_message: String,
    },
    WayrayScreen(LoginScreen),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ErrorType {
    /// The name or an answer was wrong.
    AuthError,
    /// The login failed for any other reason, such as an expired account or a full server.
    Error,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum AuthMessageType {
    /// A question whose answer may be shown.
    Visible,
    /// A question whose answer must be hidden.
    Secret,
    Info,
    Error,
}

/// The text that the login screen should show, beyond the conversation.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct LoginScreen {
    pub server_name: String,
    /// The user whom the inserted card names. When this changes the greeter starts over, with this name if there is
    /// one.
    pub user: Option<String>,
    /// A sentence, such as why the desktop was locked.
    pub notice: Option<String>,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn requests_are_read_as_greeters_write_them() {
        let read = |json| serde_json::from_str::<Request>(json).unwrap();
        assert_eq!(
            read(r#"{"type":"create_session","username":"a"}"#),
            Request::CreateSession { username: "a".into() }
        );
        assert_eq!(
            read(r#"{"type":"post_auth_message_response"}"#),
            Request::PostAuthMessageResponse { response: None }
        );
        assert!(matches!(read(r#"{"type":"start_session","cmd":["sh"]}"#), Request::StartSession { .. }));
        let answer = read(r#"{"type":"post_auth_message_response","response":"hunter2"}"#);
        assert_eq!(answer, Request::PostAuthMessageResponse { response: Some("hunter2".into()) });
        assert!(!format!("{answer:?}").contains("hunter2"));
    }

    #[test]
    fn responses_are_written_as_greeters_read_them() {
        let written = |response| serde_json::to_string(&response).unwrap();
        assert_eq!(
            written(Response::Error { error_type: ErrorType::AuthError, description: "No".into() }),
            r#"{"type":"error","error_type":"auth_error","description":"No"}"#
        );
        assert_eq!(
            written(Response::AuthMessage { auth_message_type: AuthMessageType::Secret, auth_message: "PIN".into() }),
            r#"{"type":"auth_message","auth_message_type":"secret","auth_message":"PIN"}"#
        );
    }
}
