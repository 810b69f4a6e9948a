//! The setting that chooses between VA-API and software.

use std::fmt;
use std::str::FromStr;

use wayray_codec::video::VideoError;

/// The administrator's choice of encoder or decoder. As text it is `auto`, `vaapi` or `software`, in any letter
/// case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum BackendChoice {
    /// Use VA-API where it works, and software otherwise.
    #[default]
    Auto,
    /// Use VA-API. Where it does not work, encoding is an error, and decoding falls back to software with a warning.
    Vaapi,
    /// Use x264 and FFmpeg's software decoder, and open no device.
    Software,
}

impl BackendChoice {
    fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Vaapi => "vaapi",
            Self::Software => "software",
        }
    }
}

impl fmt::Display for BackendChoice {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl FromStr for BackendChoice {
    type Err = VideoError;

    fn from_str(text: &str) -> Result<Self, VideoError> {
        [Self::Auto, Self::Vaapi, Self::Software]
            .into_iter()
            .find(|choice| choice.name().eq_ignore_ascii_case(text.trim()))
            .ok_or_else(|| VideoError(format!("{text:?} is unknown; choose auto, vaapi or software")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn choices_parse_in_any_letter_case() {
        for choice in [BackendChoice::Auto, BackendChoice::Vaapi, BackendChoice::Software] {
            assert_eq!(choice.to_string().parse(), Ok(choice));
            assert_eq!(choice.to_string().to_uppercase().parse(), Ok(choice));
        }
        assert!("nvenc".parse::<BackendChoice>().unwrap_err().0.contains("auto, vaapi or software"));
    }
}
