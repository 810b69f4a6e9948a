//! The clipboard between a desktop and its terminal. `docs/clipboard.md` describes it.
//!
//! A copy sends only an [`Offer`]. The end that pastes opens a two-way stream and writes a [`Request`]; the other
//! answers with the bytes and finishes the stream, or resets it with a [`TransferError`]. The end that pastes hands nothing
//! on until it has all, since a program that reads a pipe cannot be told that the rest is missing.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use serde::{Deserialize, Serialize};

pub use crate::deprecated::clipboard::*;
pub use crate::generated::{Format, Offer, Request};

/// The size of the largest copy that crosses.
pub const MAX_BYTES: usize = 64 << 20;
/// The most transfers that may be under way at once in each direction.
pub const MAX_TRANSFERS: usize = 4;
/// The size of the largest [`Request`].
pub const MAX_REQUEST_BYTES: usize = 256;
/// A transfer that makes no progress for this long is given up.
pub const TRANSFER_TIMEOUT: Duration = Duration::from_secs(10);
/// A terminal that pastes writes back one byte each time that it has read this many more.
pub const CHUNK_BYTES: usize = 64 << 10;
/// The gateway sends at most this far ahead of the chunks that the terminal has acknowledged, so that pictures always
/// find room in QUIC's send buffer.
pub const WINDOW_BYTES: usize = 1 << 20;

impl Format {
    pub const ALL: [Self; 3] = [Self::Text, Self::Html, Self::Png];

    /// Returns the names that programs on Wayland and X11 give this format, the best first.
    pub fn names(self) -> &'static [&'static str] {
        match self {
            Self::Text => &["text/plain;charset=utf-8", "UTF8_STRING", "text/plain"],
            Self::Html => &["text/html"],
            Self::Png => &["image/png"],
        }
    }

    /// Returns the format that has this MIME type or X11 target among its names.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|format| format.names().iter().any(|known| known.eq_ignore_ascii_case(name)))
    }

    /// Returns the name under which to ask for this format from a program that offers `names`.
    pub fn among(self, names: &[String]) -> Option<&String> {
        self.names().iter().find_map(|known| names.iter().find(|name| name.eq_ignore_ascii_case(known)))
    }
}

impl Offer {
    /// Returns the offer of a program that lists `names`.
    pub fn of(serial: u64, names: &[String]) -> Self {
        let [text, html, png] = Format::ALL.map(|format| format.among(names).is_some());
        Self { serial, text, html, png }
    }

    /// Returns whether the clipboard holds a copy, even one that cannot cross.
    pub fn exists(self) -> bool {
        self.serial != 0
    }

    pub fn has(self, format: Format) -> bool {
        let listed = match format {
            Format::Text => self.text,
            Format::Html => self.html,
            Format::Png => self.png,
        };
        listed && self.exists()
    }

    pub fn has_any(self) -> bool {
        self.names().next().is_some()
    }

    /// Returns the names under which to offer this copy to programs.
    pub fn names(self) -> impl Iterator<Item = &'static str> {
        Format::ALL.into_iter().filter(move |&format| self.has(format)).flat_map(Format::names).copied()
    }

    /// Returns an offer that says only that something was copied.
    pub fn withheld(self) -> Self {
        Self { serial: self.serial, ..Self::default() }
    }
}

impl Request {
    /// Returns the format, if this request asks for what `offer` holds in the view of `epoch`.
    pub fn within(self, epoch: u64, offer: Offer) -> Option<Format> {
        let format = Format::try_from(self.format).ok()?;
        ((self.epoch, self.serial) == (epoch, offer.serial) && offer.has(format)).then_some(format)
    }
}

/// A session's request for a copy that the terminal has offered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Paste {
    /// A number that comes back in the answer.
    pub id: u64,
    pub wanted: OfferedFormat,
}

/// One format of one copy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct OfferedFormat {
    pub serial: u64,
    pub format: Format,
}

/// The reason why a transfer gave nothing. Its number is the code that resets the stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum TransferError {
    #[error("what was copied is no longer there")]
    Gone = 0,
    #[error("what was copied is larger than the limit of {} MiB", MAX_BYTES >> 20)]
    TooLarge = 1,
    #[error("the program that copied gave nothing for {} s", TRANSFER_TIMEOUT.as_secs())]
    Stalled = 2,
    #[error("{MAX_TRANSFERS} pastes are under way already")]
    Busy = 3,
}

impl TransferError {
    /// Returns the error with this reset code. An unknown code counts as [`Self::Gone`].
    pub fn from_wire(code: u64) -> Self {
        [Self::TooLarge, Self::Stalled, Self::Busy]
            .into_iter()
            .find(|&known| known as u64 == code)
            .unwrap_or(Self::Gone)
    }
}

/// The directions in which the administrator lets copies cross.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Direction {
    #[default]
    Both,
    ToDesktop,
    ToTerminal,
    Off,
}

impl Direction {
    pub fn to_desktop(self) -> bool {
        matches!(self, Self::Both | Self::ToDesktop)
    }

    pub fn to_terminal(self) -> bool {
        matches!(self, Self::Both | Self::ToTerminal)
    }
}

impl fmt::Display for Direction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Both => "both",
            Self::ToDesktop => "to-desktop",
            Self::ToTerminal => "to-terminal",
            Self::Off => "off",
        })
    }
}

impl FromStr for Direction {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let mut all = [Self::Both, Self::ToDesktop, Self::ToTerminal, Self::Off].into_iter();
        all.find(|known| known.to_string().eq_ignore_ascii_case(text)).ok_or("use both, to-desktop, to-terminal or off")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_program_is_asked_under_its_own_best_name() {
        let names = ["text/plain", "image/jpeg", "text/plain;charset=UTF-8"].map(String::from);
        assert_eq!(Format::Text.among(&names), Some(&names[2]));
        assert_eq!(Offer::of(3, &names), Offer { serial: 3, text: true, html: false, png: false });
    }

    #[test]
    fn a_request_must_name_the_view_the_copy_and_one_of_its_formats() {
        let offer = Offer { serial: 3, html: true, ..Offer::default() };
        let within = |epoch, serial, format| Request { epoch, serial, format }.within(2, offer);
        assert_eq!(within(2, 3, 1), Some(Format::Html));
        assert_eq!([within(1, 3, 1), within(2, 4, 1), within(2, 3, 0), within(2, 3, 9)], [None; 4]);
    }
}
