//! Pastes of the desktop's copy into the host's programs. Each has a thread, since either end may be slow.

use std::sync::Arc;
use std::thread::{self, JoinHandle};

use anyhow::Result;
use wayray_protocol::clipboard::{Format, MAX_TRANSFERS, TransferError};

use crate::client::{self, Client};

/// Pastes that have come whole, and wait only for their program, count towards this limit too.
const MAX_PASTES: usize = 2 * MAX_TRANSFERS;

pub struct PasteThreads {
    pub client: Arc<Client>,
    running: Vec<JoinHandle<()>>,
}

impl PasteThreads {
    pub fn new(client: Arc<Client>) -> Self {
        Self { client, running: Vec::new() }
    }

    /// Starts a paste, and returns whether it could. If so, `deliver` gets the whole copy or none of it.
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
        let client = self.client.clone();
        let paste = move || {
            let whole = client::paste(&client, format);
            if let Err(refusal) = whole
                && refusal != TransferError::Gone
            {
                tracing::warn!("nothing was pasted: {refusal}");
            }
            if let Err(error) = deliver(whole.as_deref().ok()) {
                tracing::debug!("a program did not take its paste: {error}");
            }
        };
        let Ok(thread) = thread::Builder::new().name("paste".into()).spawn(paste) else { return false };
        self.running.push(thread);
        true
    }
}
