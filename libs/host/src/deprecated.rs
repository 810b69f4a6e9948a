//! The names that release 0.1 gave to items which have since been renamed.

/// The old names in [`crate::descriptors`].
pub(crate) mod descriptors {
    use std::time::Duration;

    use crate::descriptors::{ACCEPT_BACKOFF, EXHAUSTION_HINT};

    /// The old name of [`EXHAUSTION_HINT`].
    #[deprecated(note = "renamed to `EXHAUSTION_HINT`")]
    pub const CURE: &str = EXHAUSTION_HINT;

    /// The old name of [`ACCEPT_BACKOFF`].
    #[deprecated(note = "renamed to `ACCEPT_BACKOFF`")]
    pub const REST: Duration = ACCEPT_BACKOFF;
}

/// The old names in [`crate::pipe`].
pub(crate) mod pipe {
    use crate::pipe::TimeoutReader;

    /// The old name of [`TimeoutReader`].
    #[deprecated(note = "renamed to `TimeoutReader`")]
    pub type Impatient = TimeoutReader;
}

/// The old names in [`crate::sound`].
pub(crate) mod sound {
    use crate::sound::MissingProgram;

    /// The old name of [`MissingProgram`].
    #[deprecated(note = "renamed to `MissingProgram`")]
    pub type Missing = MissingProgram;
}

#[cfg(test)]
#[allow(deprecated, reason = "the old names are what is tested")]
mod tests {
    use std::io::{self, Read};
    use std::time::Duration;

    use crate::descriptors::{CURE, REST};
    use crate::pipe::Impatient;
    use crate::sound::{Missing, check_programs};

    #[test]
    fn the_names_of_release_0_1_still_work() {
        assert_eq!(CURE, "raise the limit on open files");
        assert_eq!(REST, Duration::from_millis(250));

        let (reader, _writer) = io::pipe().unwrap();
        let mut reader = Impatient { pipe: reader.into(), patience: Duration::ZERO };
        assert_eq!(reader.read(&mut [0]).unwrap_err().kind(), io::ErrorKind::TimedOut);

        let missing: Option<Missing> = check_programs().err();
        assert!(missing.is_none_or(|missing| missing.to_string().starts_with("cannot find the program")));
    }
}
