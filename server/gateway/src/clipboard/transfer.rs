//! Moves one copy between a pipe of the session's and a stream of the terminal's, a chunk at a time.
//!
//! The streams have the pictures' priority, so QUIC sends a packet of each in turn.

use std::future::poll_fn;
use std::os::fd::OwnedFd;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::unix::pipe;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;
use tokio::time::timeout;
use wayray_protocol::clipboard::{
    CHUNK_BYTES, MAX_BYTES, MAX_REQUEST_BYTES, MAX_TRANSFERS, Offer, OfferedFormat, Request, TRANSFER_TIMEOUT,
    TransferError, WINDOW_BYTES,
};
use wayray_protocol::wire::{self, Deframer};

use crate::transport::{RecvStream, SendStream, TerminalConnection};

/// The size of the length that precedes each chunk in a pipe to the session. A length of zero says that all has come.
const LENGTH_BYTES: usize = size_of::<u32>();

/// The channel that asks the session to write its copy to a pipe.
type ReadRequests = mpsc::Sender<(OfferedFormat, OwnedFd)>;

/// The stream that answers a request. When dropped, it is reset unless all was sent, since a bare stream would end as
/// if it were whole.
struct AnswerStream {
    stream: SendStream,
    result: Result<(), TransferError>,
}

impl Drop for AnswerStream {
    fn drop(&mut self) {
        if let Err(refusal) = self.result {
            self.stream.reset(refusal as u32);
        }
    }
}

/// Runs one step of a transfer, and gives up if it stalls.
async fn with_timeout<T, E>(step: impl Future<Output = Result<T, E>>) -> Result<T, TransferError> {
    timeout(TRANSFER_TIMEOUT, step).await.map_err(|_| TransferError::Stalled)?.map_err(|_| TransferError::Gone)
}

/// Logs a transfer that was too large or has stalled. `destination` says where the paste was.
fn log_refusal(result: Result<(), TransferError>, connection: &TerminalConnection, destination: &str) {
    if let Err(refusal @ (TransferError::TooLarge | TransferError::Stalled)) = result {
        tracing::info!(address = %connection.remote_address(), "nothing was pasted {destination}: {refusal}");
    }
}

/// Answers the terminal's requests for the session's copy. QUIC bounds how many it has open.
pub async fn accept_requests(
    connection: TerminalConnection,
    epoch: u64,
    offered: watch::Receiver<Offer>,
    reads: ReadRequests,
) {
    let mut transfers = JoinSet::new();
    while let Ok((stream, request_stream)) = connection.accept_bi().await {
        while transfers.try_join_next().is_some() {}
        let answer = AnswerStream { stream, result: Err(TransferError::Gone) };
        if transfers.len() >= 2 * MAX_TRANSFERS {
            continue;
        }
        let connection = connection.clone();
        let offered = offered.clone();
        let reads = reads.clone();
        transfers.spawn(async move {
            // The task owns all of the answer, so that the stream is reset if the task is aborted.
            let mut answer = answer;
            answer.result = send_to_terminal(&mut answer.stream, request_stream, epoch, offered, reads).await;
            log_refusal(answer.result, &connection, "at the terminal");
        });
    }
}

/// Answers one request. After the request, the terminal writes a byte to `request_stream` for each chunk it has read.
async fn send_to_terminal(
    stream: &mut SendStream,
    mut request_stream: RecvStream,
    epoch: u64,
    offered: watch::Receiver<Offer>,
    reads: ReadRequests,
) -> Result<(), TransferError> {
    let request = with_timeout(read_request(&mut request_stream)).await?;
    let format = request.within(epoch, *offered.borrow()).ok_or(TransferError::Gone)?;
    let (reader, writer) = std::io::pipe().map_err(|_| TransferError::Busy)?;
    let mut source = pipe::Receiver::from_owned_fd(reader.into()).map_err(|_| TransferError::Busy)?;
    with_timeout(reads.send((OfferedFormat { serial: request.serial, format }, writer.into()))).await?;
    let mut chunk = vec![0; CHUNK_BYTES];
    let mut sent = 0;
    let mut acknowledged = 0;
    loop {
        let count = with_timeout(source.read(&mut chunk)).await?;
        if count == 0 {
            return Ok(());
        }
        sent += count;
        if sent > MAX_BYTES {
            return Err(TransferError::TooLarge);
        }
        while sent > acknowledged + WINDOW_BYTES {
            let acknowledgements = with_timeout(request_stream.read(&mut [0; 64])).await?.ok_or(TransferError::Gone)?;
            acknowledged += CHUNK_BYTES * acknowledgements;
        }
        with_timeout(stream.write_all(&chunk[..count])).await?;
    }
}

async fn read_request(stream: &mut RecvStream) -> Result<Request, TransferError> {
    let mut deframer = Deframer::default();
    loop {
        let Ok(Some(chunk)) = poll_fn(|context| stream.poll_chunk(MAX_REQUEST_BYTES, context)).await else {
            return Err(TransferError::Gone);
        };
        deframer.push(&chunk);
        if let Some(request) = deframer.take(MAX_REQUEST_BYTES).map_err(|_| TransferError::Gone)? {
            return Ok(request);
        }
    }
}

/// Asks the terminal for its copy, and writes that to the session's `pipe`.
pub async fn paste_into_session(connection: TerminalConnection, request: Request, pipe: OwnedFd) {
    let result = receive_from_terminal(&connection, request, pipe).await;
    log_refusal(result, &connection, "in the desktop");
}

async fn receive_from_terminal(
    connection: &TerminalConnection,
    request: Request,
    pipe: OwnedFd,
) -> Result<(), TransferError> {
    let mut sink = pipe::Sender::from_owned_fd(pipe).map_err(|_| TransferError::Busy)?;
    let (mut request_stream, mut answer) = with_timeout(connection.open_bi()).await?;
    with_timeout(request_stream.write_all(&wire::frame(&request))).await?;
    drop(request_stream);
    let mut chunk = vec![0; LENGTH_BYTES + CHUNK_BYTES];
    let mut total = 0;
    loop {
        let read = timeout(TRANSFER_TIMEOUT, answer.read(&mut chunk[LENGTH_BYTES..]))
            .await
            .map_err(|_| TransferError::Stalled)?;
        let count = match read {
            Ok(count) => count.unwrap_or(0),
            Err(error) => return Err(error.reset_code().map_or(TransferError::Gone, TransferError::from_wire)),
        };
        total += count;
        if total > MAX_BYTES {
            return Err(TransferError::TooLarge);
        }
        chunk[..LENGTH_BYTES].copy_from_slice(&(count as u32).to_le_bytes());
        with_timeout(sink.write_all(&chunk[..LENGTH_BYTES + count])).await?;
        if count == 0 {
            return Ok(());
        }
    }
}
