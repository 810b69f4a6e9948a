//! The names that release 0.1 gave to items which have since been renamed.

/// The old name of [`ServerKeyError`](crate::ServerKeyError).
#[deprecated(note = "renamed to `ServerKeyError`")]
pub use crate::ServerKeyError as Flaw;

#[cfg(test)]
#[allow(deprecated, reason = "the old names are what is tested")]
mod tests {
    use crate::{Flaw, ServerKey};

    #[test]
    fn the_names_of_release_0_1_still_work() {
        assert_eq!(ServerKey::from_pem(b"", b"").err(), Some(Flaw::Key));
    }
}
