//! Gives the group the cards and approvals that this server had when it was alone. Each goes once, so that one which is
//! removed from the group stays removed. The server's own store is left as it is.

use std::collections::BTreeSet;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use tracing::{info, warn};
use wayray_protocol::login::directory::{Answer, Question, QuestionId};

use crate::multi_user::Server;
use crate::multi_user::directory::Reply;
use crate::store::{self, Files, Store};

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Carried {
    pub marks: BTreeSet<String>,
}

#[derive(Default)]
pub struct CarryOver {
    carried: Carried,
    /// Each with its mark. The last goes next.
    left: Vec<(String, Question)>,
    asked: Option<(QuestionId, String)>,
}

impl CarryOver {
    pub fn awaits(&self, question: QuestionId) -> bool {
        self.asked.as_ref().is_some_and(|(id, _)| *id == question)
    }
}

impl Server {
    pub(super) fn begin_carrying(&mut self) {
        if self.group.as_ref().is_some_and(|group| group.carry_over.asked.is_none()) {
            match self.find_uncarried() {
                Ok(()) => drop(self.carry_next()),
                Err(error) => warn!("cannot carry this server's cards and approvals over: {error:#}"),
            }
        }
    }

    pub(super) fn carried(&mut self, answer: &Answer) {
        let Some(CarryOver { carried, asked, .. }) = self.group.as_mut().map(|group| &mut group.carry_over) else {
            return;
        };
        let mark = asked.take().map(|(_, mark)| mark).filter(|_| matches!(answer, Answer::Written(_)));
        let has_gone = mark.is_some();
        carried.marks.extend(mark);
        if has_gone && self.carry_next() {
            return;
        }
        let Some(CarryOver { carried, left, .. }) =
            self.group.as_mut().map(|group| std::mem::take(&mut group.carry_over))
        else {
            return;
        };
        match store::save(&self.folders.carried(), carried) {
            Err(error) => warn!("{error:#}"),
            Ok(()) if has_gone && left.is_empty() => info!("this server's cards and approvals are carried over"),
            Ok(()) => warn!("the rest of this server's cards and approvals are carried over when it next joins"),
        }
    }

    fn find_uncarried(&mut self) -> Result<()> {
        let Some(group) = &mut self.group else { return Ok(()) };
        let carried: Carried = store::load(&self.folders.carried())?.unwrap_or_default();
        let own = Store::new(Files::new(self.folders.store()));
        let mut left = Vec::new();
        for (table, key, bytes) in own.export(|secret| group.sealer.mark("card secret", secret))?.into_iter().rev() {
            let mark = group.sealer.mark("carried", &[key.as_bytes(), &bytes].concat());
            if !carried.marks.contains(&mark) {
                let (key, value) = group.shared.seal(table, &key, &bytes)?;
                left.push((mark, Question::Write { key, value: Some(value) }));
            }
        }
        group.carry_over = CarryOver { carried, left, asked: None };
        Ok(())
    }

    /// Whether one is on its way.
    fn carry_next(&mut self) -> bool {
        let Some(carry_over) = self.group.as_mut().map(|group| &mut group.carry_over) else { return false };
        if let Some((_, question)) = carry_over.left.last()
            && let Reply::Later(id) = self.directory.ask(question.clone())
        {
            carry_over.asked = carry_over.left.pop().map(|(mark, _)| (id, mark));
        }
        carry_over.asked.is_some()
    }
}
