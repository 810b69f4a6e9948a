//! The names that release 0.1 gave to items which have since been renamed.

/// The old names in the crate's root.
pub(crate) mod root {
    /// The old name of [`BackendChoice`](crate::BackendChoice).
    #[deprecated(note = "renamed to `BackendChoice`")]
    pub use crate::choice::BackendChoice as Choice;
}

/// The old names in [`crate::trial`].
pub(crate) mod trial {
    /// The old name of [`TrialError`](crate::trial::TrialError).
    #[deprecated(note = "renamed to `TrialError`")]
    pub use crate::trial::TrialError as Failure;

    /// The old name of [`TrialResult`](crate::trial::TrialResult).
    #[deprecated(note = "renamed to `TrialResult`")]
    pub type Outcome = crate::trial::TrialResult;
}

#[cfg(test)]
#[allow(deprecated, reason = "the old names are what is tested")]
mod tests {
    use wayray_codec::video::VideoError;

    use crate::Choice::{self, *};
    use crate::trial::{Failure, Outcome};

    #[test]
    fn the_names_of_release_0_1_still_work() {
        assert_eq!("software".parse::<Choice>(), Ok(Software));
        let outcome: Outcome = Err(VideoError("none".into()).into());
        assert!(matches!(outcome, Err(Failure::Unavailable(_))));
    }
}
