//! Moves one copy between a pipe of the session's and a stream of the terminal's, a piece at a time.
//!
//! The streams have the pictures' priority, so QUIC sends a packet of each in turn.

use std::os::fd::OwnedFd;

use quinn::{Connection, ReadError, RecvStream, SendStream};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::unix::pipe;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;
use tokio::time::timeout;
use wayray_protocol::clipboard::{
    MAX_BYTES, MAX_REQUEST_BYTES, MAX_TRANSFERS, Offer, PATIENCE, PIECE_BYTES, Refusal, Request, WINDOW_BYTES, Wanted,
};
use wayray_protocol::wire::{self, Deframer};

type Reads = mpsc::Sender<(Wanted, OwnedFd)>;

/// Resets its stream unless told that all was sent. Dropped bare, a stream would end as if it were whole.
struct Answer {
    stream: SendStream,
    outcome: Result<(), Refusal>,
}

impl Drop for Answer {
    fn drop(&mut self) {
        if let Err(refusal) = self.outcome {
            // It fails only if the stream has gone already.
            let _ = self.stream.reset((refusal as u32).into());
        }
    }
}

async fn patiently<T, E>(step: impl Future<Output = Result<T, E>>) -> Result<T, Refusal> {
    timeout(PATIENCE, step).await.map_err(|_| Refusal::Stalled)?.map_err(|_| Refusal::Gone)
}

fn note(outcome: Result<(), Refusal>, connection: &Connection, place: &str) {
    if let Err(refusal @ (Refusal::TooLarge | Refusal::Stalled)) = outcome {
        tracing::info!(address = %connection.remote_address(), "nothing was pasted {place}: {refusal}");
    }
}

/// Answers the terminal's requests. QUIC bounds how many it has open.
pub async fn serve_terminal(connection: Connection, epoch: u64, shown: watch::Receiver<Offer>, reads: Reads) {
    let mut transfers = JoinSet::new();
    while let Ok((stream, receipts)) = connection.accept_bi().await {
        while transfers.try_join_next().is_some() {}
        let answer = Answer { stream, outcome: Err(Refusal::Gone) };
        let (connection, shown, reads) = (connection.clone(), shown.clone(), reads.clone());
        if transfers.len() < 2 * MAX_TRANSFERS {
            transfers.spawn(async move {
                let mut answer = answer;
                answer.outcome = to_terminal(&mut answer.stream, receipts, epoch, shown, reads).await;
                note(answer.outcome, &connection, "at the terminal");
            });
        }
    }
}

async fn to_terminal(
    stream: &mut SendStream,
    mut receipts: RecvStream,
    epoch: u64,
    shown: watch::Receiver<Offer>,
    reads: Reads,
) -> Result<(), Refusal> {
    let request = patiently(read_request(&mut receipts)).await?;
    let format = request.within(epoch, *shown.borrow()).ok_or(Refusal::Gone)?;
    let (reader, writer) = std::io::pipe().map_err(|_| Refusal::Busy)?;
    let mut source = pipe::Receiver::from_owned_fd(reader.into()).map_err(|_| Refusal::Busy)?;
    patiently(reads.send((Wanted { serial: request.serial, format }, writer.into()))).await?;
    let (mut piece, mut sent, mut received) = (vec![0; PIECE_BYTES], 0, 0);
    loop {
        let count = patiently(source.read(&mut piece)).await?;
        sent += count;
        if count == 0 {
            return Ok(());
        } else if sent > MAX_BYTES {
            return Err(Refusal::TooLarge);
        }
        while sent > received + WINDOW_BYTES {
            received += PIECE_BYTES * patiently(receipts.read(&mut [0; 64])).await?.ok_or(Refusal::Gone)?;
        }
        patiently(stream.write_all(&piece[..count])).await?;
    }
}

async fn read_request(stream: &mut RecvStream) -> Result<Request, Refusal> {
    let mut deframer = Deframer::default();
    loop {
        deframer.push(&stream.read_chunk(MAX_REQUEST_BYTES, true).await.ok().flatten().ok_or(Refusal::Gone)?.bytes);
        if let Some(request) = deframer.take(MAX_REQUEST_BYTES).map_err(|_| Refusal::Gone)? {
            return Ok(request);
        }
    }
}

pub async fn to_session(connection: Connection, request: Request, pipe: OwnedFd) {
    note(fetch(&connection, request, pipe).await, &connection, "in the desktop");
}

async fn fetch(connection: &Connection, request: Request, pipe: OwnedFd) -> Result<(), Refusal> {
    let mut sink = pipe::Sender::from_owned_fd(pipe).map_err(|_| Refusal::Busy)?;
    let (mut question, mut answer) = patiently(connection.open_bi()).await?;
    patiently(question.write_all(&wire::frame(&request))).await?;
    drop(question);
    let (mut piece, mut total) = (vec![0; 4 + PIECE_BYTES], 0);
    loop {
        let count = match timeout(PATIENCE, answer.read(&mut piece[4..])).await.map_err(|_| Refusal::Stalled)? {
            Ok(count) => count.unwrap_or(0),
            Err(ReadError::Reset(code)) => return Err(Refusal::from_wire(code.into())),
            Err(_) => return Err(Refusal::Gone),
        };
        total += count;
        if total > MAX_BYTES {
            return Err(Refusal::TooLarge);
        }
        piece[..4].copy_from_slice(&(count as u32).to_le_bytes());
        patiently(sink.write_all(&piece[..4 + count])).await?;
        if count == 0 {
            return Ok(());
        }
    }
}
