//! Writes one view's picture stream, on a task of its own.

use tokio::sync::{mpsc, oneshot};
use wayray_protocol::wire::{self, PictureBody, PictureMessage, StreamHeader};

use super::pacer::MAX_FRAMES_IN_FLIGHT;
use crate::close_reason::CloseReason;
use crate::transport::{SendStream, TerminalConnection, TransportError};

/// The length of the queue. It is above the pacer's limit, so that only a terminal which acknowledges what it has not
/// read can fill it.
const MAX_UNWRITTEN: usize = 2 * MAX_FRAMES_IN_FLIGHT;

/// A picture stream, on which the terminal decodes afresh.
pub struct PictureWriter {
    queue: mpsc::Sender<PictureBody>,
    /// The task resets the stream when this is dropped.
    keep_open: Option<oneshot::Sender<()>>,
}

impl PictureWriter {
    pub fn open(connection: TerminalConnection, epoch: u64) -> Self {
        let (queue, queued) = mpsc::channel(MAX_UNWRITTEN);
        let (keep_open, mut ended) = oneshot::channel();
        tokio::spawn(async move {
            let mut stream = tokio::select! {
                biased;
                _ = &mut ended => return,
                Ok(stream) = connection.open_uni() => stream,
            };
            tokio::select! {
                biased;
                _ = ended => {}
                _ = write(&mut stream, epoch, queued) => {}
            }
            stream.reset(0);
        });
        Self { queue, keep_open: Some(keep_open) }
    }

    /// Queues a message without waiting.
    pub fn send(&self, picture: PictureBody) -> Result<(), CloseReason> {
        match self.queue.try_send(picture) {
            Err(mpsc::error::TrySendError::Full(_)) => {
                Err(CloseReason::protocol("the terminal is not reading its pictures"))
            }
            // If the connection has gone, the control stream's reader knows better why.
            Ok(()) | Err(mpsc::error::TrySendError::Closed(_)) => Ok(()),
        }
    }

    /// Resets the stream, so that nothing more of it is sent or resent. Dropping the writer does the same.
    pub fn reset(&mut self) {
        self.keep_open = None;
    }
}

async fn write(
    stream: &mut SendStream,
    epoch: u64,
    mut queued: mpsc::Receiver<PictureBody>,
) -> Result<(), TransportError> {
    stream.write_all(&wire::frame(&StreamHeader { kind: StreamHeader::PICTURES, epoch })).await?;
    while let Some(picture) = queued.recv().await {
        stream.write_chunk(wire::frame(&PictureMessage::from(picture)).into()).await?;
    }
    Ok(())
}
