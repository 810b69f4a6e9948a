//! A user's editor, which is foot passing each line on to the test, and the record of what was typed into it.

use wayray_tests::site::User;
use wayray_tests::{Fifo, ProcessHandle};

pub struct Editor {
    pub program: ProcessHandle,
    lines: Fifo,
    /// The text that ends each of the user's lines, so that a line is never right in another's editor.
    signature: String,
    count: usize,
    /// The keys typed since the last check, which are neither acknowledged nor unconfirmed yet.
    pending: String,
    /// The keys typed after the last acknowledged one and before the pending ones. Any of them may have been lost.
    unconfirmed: String,
    pub acknowledged_keys: usize,
    pub unconfirmed_keys: usize,
}

/// Returns whether leaving some keys out of `typed` gives `arrived`.
fn is_subsequence(arrived: &str, typed: &str) -> bool {
    let mut typed = typed.chars();
    arrived.chars().all(|key| typed.any(|other| other == key))
}

/// Returns whether `arrived` is some of the unconfirmed keys, in order, followed by all the acknowledged ones.
fn is_valid_delivery(arrived: &str, unconfirmed: &str, acknowledged: &str) -> bool {
    arrived.strip_suffix(acknowledged).is_some_and(|earlier| is_subsequence(earlier, unconfirmed))
}

impl Editor {
    pub fn open(user: &User, background: u32) -> Self {
        let lines = user.fifo("lines");
        let script = format!(r#"printf "\033]11;#{background:06x}\007"; exec cat >lines"#);
        let program = user.spawn(&format!("foot --log-level=none --fullscreen --title editor sh -c '{script}'"));
        Self {
            program,
            lines,
            signature: user.name.clone(),
            count: 0,
            pending: String::new(),
            unconfirmed: String::new(),
            acknowledged_keys: 0,
            unconfirmed_keys: 0,
        }
    }

    /// Returns the next numbered line, which the caller must type and follow with Return.
    pub fn next_line(&mut self) -> String {
        self.count += 1;
        let line = format!("{:05} {}", self.count, self.signature);
        self.pending += &format!("{line}\n");
        line
    }

    /// Records that the pending keys may have been lost.
    pub fn mark_unconfirmed(&mut self) {
        self.unconfirmed_keys += self.pending.len();
        self.unconfirmed += &std::mem::take(&mut self.pending);
    }

    /// Asserts that every pending key arrives once and in order, after whichever unconfirmed ones did.
    #[track_caller]
    pub fn acknowledge(&mut self) {
        let pending = std::mem::take(&mut self.pending);
        let mut arrived = String::new();
        let Some(last) = pending.lines().last() else { return };
        let unconfirmed = std::mem::take(&mut self.unconfirmed);
        let typed = format!("{unconfirmed}{pending}");
        while !arrived.trim_end().ends_with(last) && is_subsequence(&arrived, &typed) {
            arrived += &(self.lines.read_line() + "\n");
        }
        assert!(
            is_valid_delivery(&arrived, &unconfirmed, &pending),
            "{arrived:?} came of {unconfirmed:?} and then {pending:?}"
        );
        self.acknowledged_keys += pending.len();
    }

    pub fn is_up_to_date(&self) -> bool {
        self.pending.is_empty() && self.unconfirmed.is_empty()
    }
}

#[test]
fn only_an_unconfirmed_key_may_be_lost_and_none_may_be_doubled_or_moved() {
    for arrived in ["ab\ncd\n", "acd\n", "cd\n"] {
        assert!(is_valid_delivery(arrived, "ab\n", "cd\n"), "{arrived:?}");
    }
    for arrived in ["ab\nc\n", "ab\nccd\n", "aab\ncd\n", "ba\ncd\n", "cd\nab\n", "cd\ncd\n", "xcd\n"] {
        assert!(!is_valid_delivery(arrived, "ab\n", "cd\n"), "{arrived:?}");
    }
}
