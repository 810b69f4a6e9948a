//! client.toml, and the `wayray.` words of the kernel's command line, which override it.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use toml::{Table, Value};
use wayray_client_core::ServerAddress;
use wayray_protocol::seat::SCALE_ONE;
use wayray_protocol::text;
use wayray_protocol::ticket::Fingerprint;

use crate::keys::NamedKeymap;

const DEFAULT_FILE: &str = "/etc/wayray/client.toml";
const VERSION: u32 = 1;
const MAX_FILE_BYTES: u64 = 64 << 10;
const MAX_SERVERS: usize = 16;
const KEYS: &str =
    "servers, fingerprint, sound, microphone, layout, num_lock, scale, monitors, blank_seconds and consoles";

#[derive(Debug, PartialEq)]
pub struct Settings {
    pub servers: Vec<ServerAddress>,
    pub fingerprint: Option<Fingerprint>,
    pub sound: bool,
    pub microphone: bool,
    pub layout: String,
    pub num_lock: bool,
    /// The scale of every monitor, in 120ths. With `None`, each monitor's density decides.
    pub scale: Option<u32>,
    /// The names of the connectors, from the left.
    pub monitors: Vec<String>,
    pub blank_seconds: u32,
    pub consoles: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            servers: Vec::new(),
            fingerprint: None,
            sound: true,
            microphone: false,
            layout: "us".into(),
            num_lock: false,
            scale: None,
            monitors: Vec::new(),
            blank_seconds: 600,
            consoles: true,
        }
    }
}

impl Settings {
    /// Reads the `named` file or the default one, and then the kernel's command line. Only the default file may be
    /// missing.
    pub fn load(named: Option<&Path>, kernel_command_line: &str) -> Result<Self> {
        let path = named.unwrap_or(Path::new(DEFAULT_FILE));
        let mut bytes = Vec::new();
        match File::open(path).and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)) {
            Ok(_) => {}
            Err(error) if error.kind() == ErrorKind::NotFound && named.is_none() => {}
            Err(error) => return Err(error).with_context(|| format!("cannot read {}", path.display())),
        }
        let mut settings = Self::from_file(&bytes).with_context(|| path.display().to_string())?;
        settings.apply_kernel_command_line(kernel_command_line).context("the kernel's command line")?;
        Ok(settings)
    }

    fn from_file(bytes: &[u8]) -> Result<Self> {
        ensure!(bytes.len() as u64 <= MAX_FILE_BYTES, "it is larger than {} KiB; shorten it", MAX_FILE_BYTES >> 10);
        let text = text::decode(bytes)?;
        let mut table: Table = toml::from_str(&text).map_err(|error| {
            let offset = error.span().unwrap_or_default().start;
            let hint = text::hint_for_look_alike(&text, offset)
                .unwrap_or("write each setting once, as key = \"text\", key = 12 or key = true");
            let cause = error.message().replace(char::is_control, " ");
            anyhow!("line {}: {cause}; {hint}", text::line_at(&text, offset))
        })?;
        let version = table.remove("version").unwrap_or(Value::Integer(VERSION.into()));
        let version = version.as_integer().context("its version is not a number; write one, with no quotes")?;
        ensure!(version == i64::from(VERSION), "its version is not {VERSION}; upgrade WayRay here");
        let mut settings = Self::default();
        for (key, value) in table {
            let known = settings.set(&key, &to_text(&value)).with_context(|| key.clone())?;
            ensure!(known, "there is no setting {key:?}; there are {KEYS}");
        }
        Ok(settings)
    }

    /// Applies each `wayray.` word. One boot script may serve several releases, so an unknown word is skipped.
    fn apply_kernel_command_line(&mut self, words: &str) -> Result<()> {
        for word in words.replace('"', "").split_whitespace().filter_map(|word| word.strip_prefix("wayray.")) {
            let (key, value) = word.split_once('=').unwrap_or((word, "true"));
            if !self.set(&key.replace('-', "_"), value).with_context(|| format!("wayray.{key}"))? {
                tracing::warn!("skipping wayray.{key} on the kernel's command line; there are {KEYS}");
            }
        }
        Ok(())
    }

    /// Sets one setting from its text, and returns whether there is such a key.
    fn set(&mut self, key: &str, value: &str) -> Result<bool> {
        let list = || value.split(',').map(str::trim).filter(|item| !item.is_empty());
        let switch = || match value.to_ascii_lowercase().as_str() {
            "true" | "on" | "yes" | "1" => Ok(true),
            "false" | "off" | "no" | "0" => Ok(false),
            _ => bail!("{value:?} is neither true nor false"),
        };
        match key {
            "servers" | "server" => {
                ensure!(list().count() <= MAX_SERVERS, "name at most {MAX_SERVERS} servers");
                self.servers = list().map(str::parse).collect::<Result<_, _>>()?;
            }
            "fingerprint" => self.fingerprint = Some(value.parse()?),
            "layout" => self.layout = NamedKeymap::named(value)?.name,
            "sound" => self.sound = switch()?,
            "microphone" => self.microphone = switch()?,
            "num_lock" => self.num_lock = switch()?,
            "scale" if value.eq_ignore_ascii_case("auto") => self.scale = None,
            "scale" => {
                let scale = value.parse::<f32>().ok().filter(|scale| (0.5..=4.0).contains(scale));
                self.scale = Some((scale.context("give 0.5 to 4, or \"auto\"")? * SCALE_ONE as f32).round() as u32);
            }
            "monitors" => self.monitors = list().map(Into::into).collect(),
            "blank_seconds" => {
                self.blank_seconds = value.parse().ok().context("give a whole number, or 0 for never")?
            }
            "consoles" => self.consoles = switch()?,
            _ => return Ok(false),
        }
        Ok(true)
    }
}

/// Writes a value as the kernel's command line would have it.
fn to_text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Integer(number) => number.to_string(),
        Value::Float(number) => number.to_string(),
        Value::Boolean(truth) => truth.to_string(),
        Value::Array(items) => items.iter().map(to_text).collect::<Vec<_>>().join(","),
        Value::Datetime(_) | Value::Table(_) => format!("a {}", value.type_str()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shipped_file_shows_the_true_defaults_and_examples_that_work() {
        let uncommented = |marker: &str| {
            let setting =
                |line: &'static str| line.strip_prefix(marker).filter(|rest| rest.split(' ').nth(1) == Some("="));
            include_str!("../../../deploy/client.toml").lines().filter_map(setting).collect::<Vec<_>>().join("\n")
        };
        assert_eq!(Settings::from_file(uncommented("#").as_bytes()).unwrap(), Settings::default());
        assert_eq!(Settings::from_file(uncommented("# ").as_bytes()).unwrap().servers.len(), 2);
    }

    #[test]
    fn the_kernel_overrides_a_file_from_any_editor() {
        let text = "\u{feff}servers = ['a', '[::1]:9']\r\nlayout = 'DE'\r\nscale = 1.5\r\n";
        let mut settings =
            Settings::from_file(&text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()).unwrap();
        assert_eq!((settings.servers[1].port, settings.layout.as_str(), settings.scale), (9, "de", Some(180)));
        settings
            .apply_kernel_command_line(
                "quiet wayray.server=b,c wayray.layout=\"us,ru\" wayray.num-lock wayray.later=1\n",
            )
            .unwrap();
        assert_eq!((settings.servers[1].host.as_str(), settings.layout.as_str()), ("c", "us,ru"));
        assert_eq!((settings.num_lock, settings.scale), (true, Some(180)));
    }

    #[test]
    fn each_mistake_names_its_cause() {
        for (text, cause) in [
            ("\nlayout = de", "line 2"),
            ("layout =\u{a0}'de'", "no-break space"),
            ("version = '1'", "no quotes"),
            ("layuot = 'de'", "no setting \"layuot\""),
            ("layout = 'klingon'", "layout: \"klingon\" is not a keyboard layout"),
            ("fingerprint = 'ab'", "64 hexadecimal digits"),
            ("servers = ['quic://a']", "is not a server"),
            ("scale = nan", "0.5 to 4"),
            ("blank_seconds = -1", "whole number"),
            ("novelty = 1\nversion = 2", "upgrade WayRay"),
        ] {
            let error = format!("{:#}", Settings::from_file(text.as_bytes()).unwrap_err());
            assert!(error.contains(cause), "{text:?} gave {error}");
        }
    }

    #[test]
    fn the_first_releases_file_and_kernel_words_still_mean_the_same() {
        let file = Settings::from_file(include_bytes!("../../../tests/frozen/0.1/settings/client.toml")).unwrap();
        let mut kernel = Settings::default();
        kernel
            .apply_kernel_command_line(include_str!("../../../tests/frozen/0.1/settings/kernel-command-line"))
            .unwrap();
        assert_eq!(file, kernel);
        assert_eq!((file.fingerprint, file.servers[1].port), (Some(Fingerprint([0xab; 32])), 9));
        assert_eq!([file.sound, file.microphone, file.num_lock, file.consoles], [false, true, true, false]);
        assert_eq!((file.layout.as_str(), file.scale, file.blank_seconds), ("de", Some(180), 60));
        assert_eq!(file.monitors, ["DP-1", "HDMI-A-1"]);
    }
}
