//! Entry points for the targets in `tests/fuzz`. They are no part of the stable interface.

use std::path::Path;

use wayray_protocol::ticket::Secret;

use crate::config::check::InvalidSetting;
use crate::config::load::load_checked;
use crate::multi_user::cluster::passes::{PassBearer, Passes, SpentPasses};
use crate::multi_user::record::DesktopRecord;
use crate::seal::Sealer;
use crate::store::{self, EnrolledCard, TerminalApproval};
use crate::worker::messages::{FromWorker, ToWorker};

/// Parses the JSON as a message to a worker, and as one from a worker.
pub fn parse_worker_message(json: &[u8]) {
    _ = serde_json::from_slice::<ToWorker>(json);
    _ = serde_json::from_slice::<FromWorker>(json);
}

/// Reads a file as `server.toml`. No account that it names is looked up, and no file that it names is opened.
pub fn read_settings(file: &Path) {
    if let Err(error) =
        load_checked(Some(file), |_| Err(InvalidSetting::new(&["gateway_user"], "there are no users here")))
    {
        assert!(!format!("{error:#}").contains(char::is_control), "not one line: {error:?}");
    }
}

/// Redeems the input as a pass, both as it comes and as another server would have sealed it.
pub fn redeem_pass(input: &[u8]) {
    let sealer = Sealer::new(&Secret([1; 32]));
    let mut passes = Passes::new(sealer.clone(), "two".into(), SpentPasses::default());
    let bearer = PassBearer { terminal: "192.0.2.7".into(), card: None };
    assert!(passes.redeem(&input.to_vec().into(), &bearer, 1000).is_err());
    let sealed = sealer.seal("pass 1", input.into()).unwrap_or_default().into();
    _ = passes.redeem(&sealed, &bearer, 1000);
    assert!(passes.redeem(&sealed, &bearer, 1000).is_err());
}

/// Reads a file as each kind that the server stores.
pub fn read_stored(file: &Path) {
    _ = DesktopRecord::read(file);
    _ = store::load::<EnrolledCard>(file);
    _ = store::load::<TerminalApproval>(file);
    _ = store::load::<SpentPasses>(file);
}
