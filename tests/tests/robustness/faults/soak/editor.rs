//! A user's editor, which is foot passing each line on to the test, and the account of what was typed into it.

use wayray_tests::site::User;
use wayray_tests::{Fifo, Running};

pub struct Editor {
    pub program: Running,
    lines: Fifo,
    /// Ends each of the user's lines, so that a line is never right in another's editor.
    signature: String,
    count: usize,
    /// Typed since the last verdict.
    pending: String,
    /// Typed since the last acknowledged key, and before those that are pending. Any of them may have been lost.
    doubtful: String,
    pub acknowledged: usize,
    pub doubted: usize,
}

/// Whether leaving some keys out of `typed` gives `arrived`.
fn is_part_of(arrived: &str, typed: &str) -> bool {
    let mut typed = typed.chars();
    arrived.chars().all(|key| typed.any(|other| other == key))
}

fn is_faithful(arrived: &str, doubtful: &str, acknowledged: &str) -> bool {
    arrived.strip_suffix(acknowledged).is_some_and(|earlier| is_part_of(earlier, doubtful))
}

impl Editor {
    pub fn open(user: &User, paper: u32) -> Self {
        let lines = user.fifo("lines");
        let script = format!(r#"printf "\033]11;#{paper:06x}\007"; exec cat >lines"#);
        let program = user.spawn(&format!("foot --log-level=none --fullscreen --title editor sh -c '{script}'"));
        let (count, pending, doubtful, acknowledged, doubted) = Default::default();
        Self { program, lines, signature: user.name.clone(), count, pending, doubtful, acknowledged, doubted }
    }

    /// For the caller to type, with Return.
    pub fn next_line(&mut self) -> String {
        self.count += 1;
        let line = format!("{:05} {}", self.count, self.signature);
        self.pending += &format!("{line}\n");
        line
    }

    pub fn doubt(&mut self) {
        self.doubted += self.pending.len();
        self.doubtful += &std::mem::take(&mut self.pending);
    }

    /// Every pending key must arrive once and in order, after whichever doubtful ones did.
    #[track_caller]
    pub fn acknowledge(&mut self) {
        let (pending, mut arrived) = (std::mem::take(&mut self.pending), String::new());
        let Some(last) = pending.lines().last() else { return };
        let doubtful = std::mem::take(&mut self.doubtful);
        let typed = format!("{doubtful}{pending}");
        while !arrived.trim_end().ends_with(last) && is_part_of(&arrived, &typed) {
            arrived += &(self.lines.read_line() + "\n");
        }
        assert!(is_faithful(&arrived, &doubtful, &pending), "{arrived:?} came of {doubtful:?} and then {pending:?}");
        self.acknowledged += pending.len();
    }

    pub fn is_up_to_date(&self) -> bool {
        self.pending.is_empty() && self.doubtful.is_empty()
    }
}

#[test]
fn only_a_doubtful_key_may_be_lost_and_none_may_be_doubled_or_moved() {
    for arrived in ["ab\ncd\n", "acd\n", "cd\n"] {
        assert!(is_faithful(arrived, "ab\n", "cd\n"), "{arrived:?}");
    }
    for arrived in ["ab\nc\n", "ab\nccd\n", "aab\ncd\n", "ba\ncd\n", "cd\nab\n", "cd\ncd\n", "xcd\n"] {
        assert!(!is_faithful(arrived, "ab\n", "cd\n"), "{arrived:?}");
    }
}
