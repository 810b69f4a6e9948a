//! Reads the file, and puts what is wrong with it into one line: file, line, cause and cure.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use anyhow::{Result, anyhow, bail, ensure};
use toml::de::{DeTable, DeValue};
use wayray_protocol::login::control::DEFAULT_CONFIG;
use wayray_protocol::text::{self, cure_for_look_alike, line_at};

use super::{Config, VERSION, check};

const MAX_FILE_BYTES: u64 = 1 << 20;

/// What is wrong, and on which line if the file has one for it.
#[derive(Debug)]
pub(super) struct Mistake {
    pub line: Option<usize>,
    pub message: String,
}

/// With no file named, a missing default file means the default settings.
pub fn load(named: Option<&Path>) -> Result<Config> {
    load_checked(named, check::against_machine)
}

/// Loads the settings as [`load`] does, with `check_machine` as the check of the accounts and files that they name.
pub fn load_checked(named: Option<&Path>, check_machine: fn(&Config) -> Result<(), check::Fault>) -> Result<Config> {
    let path = named.unwrap_or(Path::new(DEFAULT_CONFIG));
    let unreadable = |error| anyhow!("cannot read {}: {error}; name a readable file with --config", path.display());
    let mut bytes = Vec::new();
    match File::open(path) {
        Ok(file) => {
            let shared = file.metadata().is_ok_and(|about| about.is_file() && about.mode() & 0o002 != 0);
            ensure!(!shared, "{}: any user may change what root runs; use `chmod o-w` on it", path.display());
            file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)?;
        }
        Err(error) if error.kind() == ErrorKind::NotFound && named.is_none() => {}
        Err(error) => bail!(unreadable(error)),
    }
    ensure!(bytes.len() as u64 <= MAX_FILE_BYTES, "{}: it is larger than 1 MiB; shorten it", path.display());
    let text = text::decode(&bytes).map_err(|error| anyhow!("{}: {error}", path.display()))?;
    let checked = parse(&text).and_then(|config| match check_machine(&config) {
        Ok(()) => Ok(config),
        Err(fault) => Err(locate(&text, fault)),
    });
    for name in checked.iter().flat_map(check::unknown_names) {
        tracing::warn!("{}: this machine knows no {name}; check its spelling", path.display());
    }
    checked.map_err(|Mistake { line, message }| {
        anyhow!("{}{}: {message}", path.display(), line.map(|line| format!(":{line}")).unwrap_or_default())
    })
}

pub(super) fn parse(text: &str) -> Result<Config, Mistake> {
    let mistake = |error: toml::de::Error, message: String| Mistake {
        line: error.span().map(|span| line_at(text, span.start)),
        message: message.replace(char::is_control, " "),
    };
    let table: toml::Table = toml::from_str(text).map_err(|error| {
        let cure = error.span().and_then(|span| cure_for_look_alike(text, span.start));
        let cure = cure.unwrap_or("write each setting once, as key = \"text\", key = 12 or key = true");
        let message = format!("{}; {cure}", error.message());
        mistake(error, message)
    })?;
    // Before the keys, since a later release will have others.
    if table.get("version").and_then(toml::Value::as_integer).is_some_and(|version| version != i64::from(VERSION)) {
        let message = format!("this release reads version {VERSION} only; upgrade WayRay, or correct the version");
        return Err(locate(text, check::Fault::new(&["version"], message)));
    }
    let config = toml::from_str(text).map_err(|error| {
        let message = explain(error.message());
        mistake(error, message)
    })?;
    check::values(&config).map_err(|fault| locate(text, fault))?;
    Ok(config)
}

/// Rewords serde's message, whose names stand between backticks.
fn explain(message: &str) -> String {
    let names: Vec<_> = message.split('`').skip(1).step_by(2).collect();
    match (message.split(" `").next(), &names[..]) {
        (Some("unknown field"), [wrong, known @ ..]) => format!("unknown key `{wrong}`; {}", suggest(wrong, known)),
        (Some("unknown variant"), [wrong, known @ ..]) => format!("unknown value `{wrong}`; {}", suggest(wrong, known)),
        (Some("missing field"), [key]) => format!("this table lacks `{key}`; add it"),
        _ if message.contains("socket address") => "this is no address and port; write it like \"[::]:4772\"".into(),
        _ => match message.split_once(", expected ") {
            Some((found, wanted)) => format!("{found}; write {}", plainly(wanted)),
            None => message.into(),
        },
    }
}

fn plainly(wanted: &str) -> &str {
    match wanted {
        "u16" => "a whole number from 0 to 65535, without quotes",
        "u32" | "usize" => "a whole number from 0 to 4294967295, without quotes",
        "a boolean" => "true or false, without quotes",
        "a string" | "path string" => "text in quotes",
        "a sequence" => "a list, like [\"a\", \"b\"]",
        _ if wanted == "a map" || wanted.starts_with("struct ") => "a table, under a [heading] of its own",
        _ => wanted,
    }
}

fn suggest(wrong: &str, known: &[&str]) -> String {
    let likeness = |name: &str| strsim::jaro_winkler(&wrong.to_lowercase(), name);
    match known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(name) if likeness(name) > 0.8 => format!("did you mean `{name}`?"),
        Some(_) => format!("here it must be one of {}", known.join(", ")),
        None => "this release has no such setting, so remove it".into(),
    }
}

fn locate(text: &str, fault: check::Fault) -> Mistake {
    let line = DeTable::parse(text).ok().and_then(|root| {
        let root = DeValue::Table(root.into_inner());
        let (last, tables) = fault.key.split_last()?;
        let table = tables.iter().try_fold(&root, |table, key| Some(table.get(key.as_str())?.get_ref()))?;
        Some(line_at(text, table.get(last.as_str())?.span().start))
    });
    Mistake { line, message: format!("{}: {}", fault.key.join(".").escape_debug(), fault.message) }
}
