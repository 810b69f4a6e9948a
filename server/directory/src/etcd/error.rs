//! The reasons why a server is cut off from etcd, and messages that name the fix for each.

use std::error::Error as _;

use etcd_client::Error;

const MAX_CAUSE_CHARACTERS: usize = 300;
/// Parts of causes, in lower case, each with its fix. The first that matches is taken.
const FIXES: [(&str, &str); 11] = [
    ("authentication failed", "check cluster.etcd_user and the password in cluster.etcd_password_file"),
    ("user name is empty", "set cluster.etcd_user and cluster.etcd_password_file"),
    ("permission denied", "let its user read and write every key that starts with cluster.prefix"),
    ("invalid peer certificate", "check cluster.etcd_ca, and that etcd's certificate has this address"),
    ("alert", "check that etcd accepts cluster.etcd_certificate"),
    ("corrupt message", "it does not speak TLS, so its address must start with http://"),
    ("private key", "check that cluster.etcd_key is the key of cluster.etcd_certificate, in PEM"),
    ("no leader", "most of etcd's members must be running, and in touch"),
    ("space exceeded", "compact and defragment it, and run it with --auto-compaction-retention"),
    ("lease", "this server or etcd has stalled; check their load"),
    ("", "check that it is running, and that cluster.etcd and the TLS settings are right"),
];

/// The reason why a connection to etcd has ended, or could not be made.
pub enum EtcdError {
    /// etcd has not answered in time, or has ended the watch.
    TimedOut,
    /// The server's lease has run out.
    LeaseExpired,
    /// The server must stay out of the group. The text names the cause and the fix.
    CannotJoin(String),
    /// The client library has reported an error.
    Client(Box<Error>),
}

impl From<Error> for EtcdError {
    fn from(error: Error) -> Self {
        Self::Client(error.into())
    }
}

impl EtcdError {
    /// Returns a message for people that names the endpoint, the cause and the fix.
    pub fn describe(&self, endpoint: &str) -> String {
        let cause = match self {
            Self::CannotJoin(cause) => return format!("etcd at {endpoint}: {cause}"),
            Self::TimedOut => "it does not answer".into(),
            Self::LeaseExpired => "the lease has run out".into(),
            Self::Client(error) => root_cause(error).chars().take(MAX_CAUSE_CHARACTERS).collect::<String>(),
        };
        let lower = cause.to_lowercase();
        let fix = FIXES.iter().find(|(part, _)| lower.contains(part)).map_or("", |(_, fix)| fix);
        format!("etcd at {endpoint}: {cause}; {fix}")
    }
}

/// Returns the message of the innermost source of `error`.
fn root_cause(error: &Error) -> String {
    let (message, source) = match error {
        Error::GRpcStatus(status) => (status.message().into(), status.source()),
        Error::TransportError(error) => (error.to_string(), error.source()),
        other => (other.to_string(), None),
    };
    std::iter::successors(source, |&error| error.source()).last().map_or(message, ToString::to_string)
}
