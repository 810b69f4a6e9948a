//! The servers that the user has chosen to trust: a header, then `HOST[:PORT] FINGERPRINT` on each line.

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use wayray_client_core::ServerAddress;
use wayray_protocol::ticket::Fingerprint;

const FILE: &str = "known-servers";
const MAGIC: &str = "wayray-known-servers";
const VERSION: &str = "1";

pub struct KnownServers {
    /// The folder of the file. It is `None` on a machine with nowhere to keep files.
    folder: Option<PathBuf>,
}

/// One line of the file. It is kept as written, so that a change leaves the user's comments alone.
struct KnownServerLine {
    text: String,
    entry: Option<(ServerAddress, Fingerprint)>,
}

impl KnownServerLine {
    fn fingerprint_of(&self, server: &ServerAddress) -> Option<Fingerprint> {
        let normalize = |address: &ServerAddress| (address.host.trim_end_matches('.').to_lowercase(), address.port);
        self.entry
            .as_ref()
            .filter(|(address, _)| normalize(address) == normalize(server))
            .map(|(_, fingerprint)| *fingerprint)
    }
}

impl KnownServers {
    pub fn new(folder: Option<PathBuf>) -> Self {
        Self { folder }
    }

    pub fn find(&self, server: &ServerAddress) -> Result<Option<Fingerprint>> {
        Ok(self.read()?.iter().find_map(|line| line.fingerprint_of(server)))
    }

    pub fn remember(&self, server: &ServerAddress, fingerprint: Fingerprint) -> Result<()> {
        self.replace(server, Some(format!("{server} {fingerprint}")))
    }

    pub fn forget(&self, server: &ServerAddress) -> Result<()> {
        ensure!(self.find(server)?.is_some(), "{server} is not among the known servers; check its name and port");
        self.replace(server, None)
    }

    /// Removes every line of a server, and appends `entry`.
    fn replace(&self, server: &ServerAddress, entry: Option<String>) -> Result<()> {
        let folder = self.folder.as_ref().context("there is nowhere to keep it; set HOME or pass --state-dir")?;
        let _lock = super::lock(folder).with_context(|| format!("cannot write in {folder:?}"))?;
        let others = self.read()?.into_iter().filter(|line| line.fingerprint_of(server).is_none());
        let text: String = others.map(|line| line.text).chain(entry).map(|line| line + "\n").collect();
        super::write(&folder.join(FILE), &text).with_context(|| format!("cannot write in {folder:?}"))
    }

    fn read(&self) -> Result<Vec<KnownServerLine>> {
        let Some(path) = self.folder.as_ref().map(|folder| folder.join(FILE)) else { return Ok(Vec::new()) };
        let lines = super::read(&path).map_err(Into::into).and_then(|text| parse(&text.unwrap_or_default()));
        lines.with_context(|| format!("cannot use the known servers in {path:?}"))
    }
}

/// Returns the file's lines, which always include the header.
///
/// A line that makes no sense is an error, since it may be the one that would have refused an impostor.
fn parse(text: &str) -> Result<Vec<KnownServerLine>> {
    let mut lines = Vec::new();
    let mut has_header = false;
    for (text, number) in text.lines().zip(1..) {
        let content = text.split('#').next().unwrap_or_default().to_lowercase();
        let entry =
            match content.split_whitespace().collect::<Vec<_>>()[..] {
                [] => None,
                [MAGIC, VERSION] => {
                    has_header = true;
                    None
                }
                [MAGIC, version] if version.parse::<u32>().is_ok() => {
                    bail!("it is of a later release; upgrade WayRay here")
                }
                _ if !has_header => bail!("line {number} should be `{MAGIC} {VERSION}`; add that line"),
                ref words => {
                    let entry = || Some((words[0].parse().ok()?, words[1..].concat().parse().ok()?));
                    Some(entry().with_context(|| {
                        format!("line {number} is not HOST:PORT and a fingerprint; mend or remove it")
                    })?)
                }
            };
        lines.push(KnownServerLine { text: text.into(), entry });
    }
    if !has_header {
        lines.push(KnownServerLine { text: format!("{MAGIC} {VERSION}"), entry: None });
    }
    Ok(lines)
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    const FINGERPRINT: Fingerprint = Fingerprint([0xab; 32]);

    #[test]
    fn a_server_is_known_by_name_and_port_and_the_rest_of_the_file_is_left_alone() {
        let folder = tempfile::tempdir().unwrap();
        let known = KnownServers::new(Some(folder.path().into()));
        let path = folder.path().join(FILE);
        let find = |name: &str| known.find(&name.parse().unwrap()).unwrap();
        known.remember(&"Desk.example".parse().unwrap(), FINGERPRINT).unwrap();
        assert_eq!([find("desk.EXAMPLE.:4772"), find("desk.example:1"), find("desk")], [Some(FINGERPRINT), None, None]);
        let before = fs::read_to_string(&path).unwrap() + "# the clinic\n";
        fs::write(&path, &before).unwrap();
        known.remember(&"::1".parse().unwrap(), FINGERPRINT).unwrap();
        assert_eq!(find("[::1]"), Some(FINGERPRINT));
        known.forget(&"::1".parse().unwrap()).unwrap();
        assert!(known.forget(&"::1".parse().unwrap()).is_err());
        assert_eq!(fs::read_to_string(&path).unwrap(), before);
    }

    #[test]
    fn each_bad_file_has_its_own_cause() {
        for (text, cause) in [
            ("wayray-known-servers 2\n".into(), "later release"),
            (format!("desk {FINGERPRINT}"), "line 1 should be"),
            ("wayray-known-servers 1\n\ndesk abab".into(), "line 3"),
        ] {
            assert!(parse(&text).err().unwrap().to_string().contains(cause), "{text}");
        }
    }

    #[test]
    fn the_manuals_example_knows_its_server() {
        let manual = include_str!("../../../../docs/terminal.md");
        let lines = parse(manual.split("```").find(|block| block.trim_start().starts_with(MAGIC)).unwrap()).unwrap();
        assert!(lines.iter().any(|line| line.fingerprint_of(&"desk.example".parse().unwrap()).is_some()));
    }
}
