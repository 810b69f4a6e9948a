//! Reads server.toml, and puts what is wrong with it into one line: file, line, cause and fix.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use anyhow::{Result, anyhow, bail, ensure};
use toml::de::{DeTable, DeValue};
use wayray_protocol::login::control::DEFAULT_CONFIG;
use wayray_protocol::text::{self, hint_for_look_alike, line_at};

use super::{Config, VERSION, check};

const MAX_FILE_BYTES: u64 = 1 << 20;

/// An error in the settings, with its line if the file has one for it.
#[derive(Debug)]
pub(super) struct LocatedError {
    pub line: Option<usize>,
    pub message: String,
}

/// Reads and checks the settings. With no file named, a missing default file means the default settings.
pub fn load(named: Option<&Path>) -> Result<Config> {
    load_checked(named, check::against_machine)
}

/// Loads the settings as [`load`] does, with `check_machine` as the check of the accounts and files that they name.
pub fn load_checked(
    named: Option<&Path>,
    check_machine: fn(&Config) -> Result<(), check::InvalidSetting>,
) -> Result<Config> {
    let path = named.unwrap_or(Path::new(DEFAULT_CONFIG));
    let unreadable = |error| anyhow!("cannot read {}: {error}; name a readable file with --config", path.display());
    let mut bytes = Vec::new();
    match File::open(path) {
        Ok(file) => {
            let is_world_writable =
                file.metadata().is_ok_and(|metadata| metadata.is_file() && metadata.mode() & 0o002 != 0);
            ensure!(
                !is_world_writable,
                "{}: any user may change what root runs; use `chmod o-w` on it",
                path.display()
            );
            file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)?;
        }
        Err(error) if error.kind() == ErrorKind::NotFound && named.is_none() => {}
        Err(error) => bail!(unreadable(error)),
    }
    ensure!(bytes.len() as u64 <= MAX_FILE_BYTES, "{}: it is larger than 1 MiB; shorten it", path.display());
    let text = text::decode(&bytes).map_err(|error| anyhow!("{}: {error}", path.display()))?;
    let describe = |LocatedError { line, message }| match line {
        Some(line) => anyhow!("{}:{line}: {message}", path.display()),
        None => anyhow!("{}: {message}", path.display()),
    };
    let config = parse(&text).map_err(describe)?;
    check_machine(&config).map_err(|invalid| describe(locate(&text, invalid)))?;
    for name in check::unknown_names(&config) {
        tracing::warn!("{}: this machine knows no {name}; check its spelling", path.display());
    }
    Ok(config)
}

/// Parses the file's text, and checks the values by themselves.
pub(super) fn parse(text: &str) -> Result<Config, LocatedError> {
    let located = |error: toml::de::Error, message: String| LocatedError {
        line: error.span().map(|span| line_at(text, span.start)),
        message: message.replace(char::is_control, " "),
    };
    let table: toml::Table = toml::from_str(text).map_err(|error| {
        let fix = error.span().and_then(|span| hint_for_look_alike(text, span.start));
        let fix = fix.unwrap_or("write each setting once, as key = \"text\", key = 12 or key = true");
        let message = format!("{}; {fix}", error.message());
        located(error, message)
    })?;
    // The version is checked before the keys, since a later release will have other keys.
    if table.get("version").and_then(toml::Value::as_integer).is_some_and(|version| version != i64::from(VERSION)) {
        let message = format!("this release reads version {VERSION} only; upgrade WayRay, or correct the version");
        return Err(locate(text, check::InvalidSetting::new(&["version"], message)));
    }
    let config = toml::from_str(text).map_err(|error| {
        let message = explain(error.message());
        located(error, message)
    })?;
    check::values(&config).map_err(|invalid| locate(text, invalid))?;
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
            Some((found, wanted)) => format!("{found}; write {}", describe_type(wanted)),
            None => message.into(),
        },
    }
}

/// Rewords serde's name for the type that it expected.
fn describe_type(wanted: &str) -> &str {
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

/// Returns the fix for an unknown key or value, which names the most similar known one if that is close.
fn suggest(wrong: &str, known: &[&str]) -> String {
    let similarity = |name: &str| strsim::jaro_winkler(&wrong.to_lowercase(), name);
    match known.iter().max_by(|a, b| similarity(a).total_cmp(&similarity(b))) {
        Some(name) if similarity(name) > 0.8 => format!("did you mean `{name}`?"),
        Some(_) => format!("here it must be one of {}", known.join(", ")),
        None => "this release has no such setting, so remove it".into(),
    }
}

/// Adds the key's name and line to an error.
fn locate(text: &str, invalid: check::InvalidSetting) -> LocatedError {
    let message = format!("{}: {}", invalid.key.join(".").escape_debug(), invalid.message);
    LocatedError { line: line_of_key(text, &invalid.key), message }
}

/// Returns the line of a key's value, if the file has that key.
fn line_of_key(text: &str, key: &[String]) -> Option<usize> {
    let root = DeValue::Table(DeTable::parse(text).ok()?.into_inner());
    let (last, table_names) = key.split_last()?;
    let mut table = &root;
    for name in table_names {
        table = table.get(name.as_str())?.get_ref();
    }
    Some(line_at(text, table.get(last.as_str())?.span().start))
}
