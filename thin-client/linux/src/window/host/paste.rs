//! Pastes of the desktop's copy into the host's programs. Each has a thread, since either end may be slow.

use std::sync::Arc;
use std::thread::{self, JoinHandle};

use anyhow::Result;
use wayray_protocol::clipboard::{Format, MAX_TRANSFERS, Refusal};

use crate::link::Link;

/// Those that are whole, and wait only for their program, count here too.
const MAX_PASTES: usize = 2 * MAX_TRANSFERS;

pub struct Pastes {
    pub link: Arc<Link>,
    running: Vec<JoinHandle<()>>,
}

impl Pastes {
    pub fn new(link: Arc<Link>) -> Self {
        Self { link, running: Vec::new() }
    }

    /// `deliver` gets the whole copy or none of it. False if it will not be called.
    pub fn start(
        &mut self,
        format: Format,
        deliver: impl FnOnce(Option<&[u8]>) -> Result<()> + Send + 'static,
    ) -> bool {
        self.running.retain(|thread| !thread.is_finished());
        if self.running.len() >= MAX_PASTES {
            tracing::warn!("nothing was pasted: {MAX_PASTES} pastes are under way already");
            return false;
        }
        let link = self.link.clone();
        let paste = move || {
            let whole = link.paste(format);
            if let Some(refusal) = whole.as_ref().err().filter(|&&refusal| refusal != Refusal::Gone) {
                tracing::warn!("nothing was pasted: {refusal}");
            }
            if let Err(error) = deliver(whole.as_deref().ok()) {
                tracing::debug!("a program did not take its paste: {error}");
            }
        };
        thread::Builder::new().name("paste".into()).spawn(paste).map(|thread| self.running.push(thread)).is_ok()
    }
}
