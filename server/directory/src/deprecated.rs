//! The names that release 0.1 gave to items which have since been renamed.

use wayray_protocol::login::directory::{FromDirectory, ToDirectory};

use crate::etcd::SharedMember;
use crate::layout::Change;
use crate::member::{Member, Time};

/// The old names in [`crate::etcd`].
pub(crate) mod etcd {
    use crate::etcd::SharedMember;

    /// The old name of [`SharedMember`].
    #[deprecated(note = "renamed to `SharedMember`")]
    pub type Shared = SharedMember;
}

/// The old names in [`crate::layout`].
pub(crate) mod layout {
    /// The old name of [`ParsedKey`](crate::layout::ParsedKey).
    #[deprecated(note = "renamed to `ParsedKey`")]
    pub use crate::layout::ParsedKey as Key;
    use crate::layout::ServerRecord;

    /// The old name of [`ServerRecord`].
    #[deprecated(note = "renamed to `ServerRecord`")]
    pub type Server = ServerRecord;
}

impl SharedMember {
    /// Calls [`Self::update`].
    #[deprecated(note = "renamed to `update`")]
    pub fn tell<T>(&self, action: impl FnOnce(&mut Member, Time) -> T) -> T {
        self.update(action)
    }

    /// Calls [`Self::with_member`].
    #[deprecated(note = "renamed to `with_member`")]
    pub fn ask<T>(&self, action: impl FnOnce(&mut Member, Time) -> T) -> T {
        self.with_member(action)
    }
}

impl Member {
    /// Calls [`Self::handle_message`].
    #[deprecated(note = "renamed to `handle_message`")]
    pub fn obey(&mut self, message: ToDirectory, now: Time) {
        self.handle_message(message, now);
    }

    /// Calls [`Self::handle_change`].
    #[deprecated(note = "renamed to `handle_change`")]
    pub fn hear(&mut self, change: Change) -> Result<(), String> {
        self.handle_change(change)
    }

    /// Calls [`Self::handle_disconnect`].
    #[deprecated(note = "renamed to `handle_disconnect`")]
    pub fn lose(&mut self, cause: String, now: Time) {
        self.handle_disconnect(cause, now);
    }

    /// Calls [`Self::handle_transaction_result`].
    #[deprecated(note = "renamed to `handle_transaction_result`")]
    pub fn finish(&mut self, succeeded: bool, now: Time) {
        self.handle_transaction_result(succeeded, now);
    }

    /// Calls [`Self::handle_timeout`].
    #[deprecated(note = "renamed to `handle_timeout`")]
    pub fn tend(&mut self, now: Time) {
        self.handle_timeout(now);
    }

    /// Calls [`Self::poll_message`].
    #[deprecated(note = "renamed to `poll_message`")]
    pub fn poll_news(&mut self) -> Option<FromDirectory> {
        self.poll_message()
    }

    /// Calls [`Self::queued_messages`].
    #[deprecated(note = "renamed to `queued_messages`")]
    pub fn unsent_news(&self) -> usize {
        self.queued_messages()
    }
}

#[cfg(test)]
#[allow(deprecated, reason = "the old names are what is tested")]
mod tests {
    use wayray_protocol::login::directory::{Answer, FromDirectory, Identity, Question, Standing, ToDirectory};

    use crate::etcd::Shared;
    use crate::layout::{Key, Server, json};
    use crate::member::{GRACE, Member, Time};

    #[test]
    fn the_names_of_release_0_1_still_work() {
        assert!(matches!(Key::parse("servers/one"), Key::Server("one")));
        let record = Server { identity: Identity::default(), standing: Standing::default(), sessions: 0 };

        let mut member = Member::new(Identity::default(), Standing::default(), &[], Time::ZERO);
        member.join(1, Vec::new(), Time::ZERO).unwrap();
        let change = member.next_transaction(Time::ZERO).unwrap().changes.remove(0);
        assert_eq!(change.1.as_ref().unwrap().text, json(&record));
        member.hear(change).unwrap();
        member.finish(true, Time::ZERO);
        member.lose("cut".into(), Time::ZERO);
        assert!(matches!(member.poll_news(), Some(FromDirectory::Stored { .. })));
        assert_eq!(member.poll_news(), Some(FromDirectory::Trouble { cause: Some("cut".into()) }));

        let question = Question::Write { key: "cards/a".into(), value: None };
        member.obey(ToDirectory::Ask { id: 1, question }, Time::ZERO);
        assert_eq!(member.unsent_news(), 0);
        let shared = Shared::new(member);
        shared.tell(|member, _| member.tend(GRACE));
        let message = shared.ask(|member, _| member.poll_news());
        assert!(matches!(message, Some(FromDirectory::Answer { id: 1, answer: Answer::Failed(_) })));
    }
}
