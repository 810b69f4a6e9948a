use std::fmt;
use std::str::FromStr;

use wayray_codec::video::VideoError;

/// What an admin asks to encode or decode with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Choice {
    /// VA-API where it works, else software.
    #[default]
    Auto,
    Vaapi,
    Software,
}

impl Choice {
    fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Vaapi => "vaapi",
            Self::Software => "software",
        }
    }
}

impl fmt::Display for Choice {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl FromStr for Choice {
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
        for choice in [Choice::Auto, Choice::Vaapi, Choice::Software] {
            assert_eq!(choice.to_string().parse(), Ok(choice));
            assert_eq!(choice.to_string().to_uppercase().parse(), Ok(choice));
        }
        assert!("nvenc".parse::<Choice>().unwrap_err().0.contains("auto, vaapi or software"));
    }
}
