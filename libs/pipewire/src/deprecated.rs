//! The names that release 0.1 gave to items which have since been renamed.

/// The old name of [`StreamRole`](crate::StreamRole).
#[deprecated(note = "renamed to `StreamRole`")]
pub use crate::stream::StreamRole as Role;

#[cfg(test)]
#[allow(deprecated, reason = "the old names are what is tested")]
mod tests {
    use crate::{Role, StreamRole};

    #[test]
    fn the_names_of_release_0_1_still_work() {
        let role: Role<'_> = Role::Primer { sink: "speaker" };
        assert!(matches!(role, StreamRole::Primer { sink: "speaker" }));
    }
}
