//! Why a server is cut off, in words that name the cure.

use std::error::Error as _;

use etcd_client::Error;

const MAX_CAUSE_CHARACTERS: usize = 300;
/// Part of a cause, in lower case, and its cure. The first that fits is taken.
const CURES: [(&str, &str); 11] = [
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

pub enum Trouble {
    Silent,
    Expired,
    /// With the cause and the cure.
    Barred(String),
    Failed(Box<Error>),
}

impl From<Error> for Trouble {
    fn from(error: Error) -> Self {
        Self::Failed(error.into())
    }
}

impl Trouble {
    pub fn describe(&self, endpoint: &str) -> String {
        let cause = match self {
            Self::Barred(cause) => return format!("etcd at {endpoint}: {cause}"),
            Self::Silent => "it does not answer".into(),
            Self::Expired => "the lease has run out".into(),
            Self::Failed(error) => root_cause(error).chars().take(MAX_CAUSE_CHARACTERS).collect::<String>(),
        };
        let lower = cause.to_lowercase();
        let cure = CURES.iter().find(|(part, _)| lower.contains(part)).map_or("", |(_, cure)| cure);
        format!("etcd at {endpoint}: {cause}; {cure}")
    }
}

fn root_cause(error: &Error) -> String {
    let (words, source) = match error {
        Error::GRpcStatus(status) => (status.message().into(), status.source()),
        Error::TransportError(error) => (error.to_string(), error.source()),
        other => (other.to_string(), None),
    };
    std::iter::successors(source, |&error| error.source()).last().map_or(words, ToString::to_string)
}
