//! Entry points for the targets in `tests/fuzz`. They are no part of the stable interface.

use std::path::Path;

use crate::claims_file::ClaimsFile;

/// Reads `claims.json` from a runtime folder.
pub fn read_claims(folder: &Path) {
    ClaimsFile::new(folder).load();
}
