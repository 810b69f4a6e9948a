//! Entry points for the targets in `tests/fuzz`. They are no part of the stable interface.

use std::path::Path;

use wayray_protocol::ticket::Secret;

use crate::config::check::Fault;
use crate::config::load::load_checked;
use crate::multi_user::group::passes::{Bearer, Passes, Spent};
use crate::multi_user::record::Record;
use crate::seal::Sealer;
use crate::store::{self, Approval, Card};
use crate::worker::orders::{Order, Report};

/// Parses the JSON as a message to a worker, and as one from a worker.
pub fn parse_worker_message(json: &[u8]) {
    _ = serde_json::from_slice::<Order>(json);
    _ = serde_json::from_slice::<Report>(json);
}

/// Reads a file as `server.toml`. No account that it names is looked up, and no file that it names is opened.
pub fn read_settings(file: &Path) {
    if let Err(error) = load_checked(Some(file), |_| Err(Fault::new(&["gateway_user"], "there are no users here"))) {
        assert!(!format!("{error:#}").contains(char::is_control), "not one line: {error:?}");
    }
}

/// Redeems the input as a pass, both as it comes and as another server would have sealed it.
pub fn redeem_pass(input: &[u8]) {
    let sealer = Sealer::new(&Secret([1; 32]));
    let mut passes = Passes::new(sealer.clone(), "two".into(), Spent::default());
    let bearer = Bearer { terminal: "192.0.2.7".into(), card: None };
    assert!(passes.take(&input.to_vec().into(), &bearer, 1000).is_err());
    let sealed = sealer.seal("pass 1", input.into()).unwrap_or_default().into();
    _ = passes.take(&sealed, &bearer, 1000);
    assert!(passes.take(&sealed, &bearer, 1000).is_err());
}

/// Reads a file as each kind that the server stores.
pub fn read_stored(file: &Path) {
    _ = Record::read(file);
    _ = store::load::<Card>(file);
    _ = store::load::<Approval>(file);
    _ = store::load::<Spent>(file);
}
