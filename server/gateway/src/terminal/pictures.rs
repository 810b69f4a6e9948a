use quinn::{Connection, SendStream};
use tokio::sync::{mpsc, oneshot};
use wayray_protocol::wire::{self, Picture, PictureMessage, StreamHeader};

use super::Parting;

/// Above the pacer's limit, so that only a terminal which acknowledges what it has not read can fill it.
const MAX_UNWRITTEN: usize = 2 * crate::stream::MAX_FRAMES_IN_FLIGHT;

/// A picture stream, on which the terminal decodes afresh.
pub struct Pictures(mpsc::Sender<Picture>);

/// Dropping it resets the stream, so that nothing more of it is sent or resent.
pub struct Lease {
    _alive: oneshot::Sender<()>,
}

impl Pictures {
    pub fn open(connection: Connection, epoch: u64) -> (Self, Lease) {
        let ((queue, queued), (alive, mut ended)) = (mpsc::channel(MAX_UNWRITTEN), oneshot::channel());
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
            // It fails only if the stream has gone already.
            let _ = stream.reset(0u8.into());
        });
        (Self(queue), Lease { _alive: alive })
    }

    pub fn send(&self, picture: Picture) -> Result<(), Parting> {
        match self.0.try_send(picture) {
            Err(mpsc::error::TrySendError::Full(_)) => {
                Err(Parting::protocol("the terminal is not reading its pictures"))
            }
            // If the connection has gone, its reader knows better why.
            _ => Ok(()),
        }
    }
}

async fn write(stream: &mut SendStream, epoch: u64, mut queued: mpsc::Receiver<Picture>) -> Option<()> {
    stream.write_all(&wire::frame(&StreamHeader { kind: StreamHeader::PICTURES, epoch })).await.ok()?;
    while let Some(picture) = queued.recv().await {
        stream.write_chunk(wire::frame(&PictureMessage::from(picture)).into()).await.ok()?;
    }
    Some(())
}
