//! The framing of i3's IPC: a magic word, a length and a type in the host's byte order, and a payload.

use serde_json::Value;

const MAGIC: &[u8; 6] = b"i3-ipc";
const HEADER_BYTES: usize = 14;
const MAX_PAYLOAD_BYTES: usize = 256 << 10;

pub const RUN_COMMAND: u32 = 0;
pub const GET_WORKSPACES: u32 = 1;
pub const SUBSCRIBE: u32 = 2;
pub const GET_OUTPUTS: u32 = 3;
pub const GET_TREE: u32 = 4;
pub const GET_MARKS: u32 = 5;
pub const GET_VERSION: u32 = 7;
pub const SEND_TICK: u32 = 10;
pub const SYNC: u32 = 11;
pub const GET_BINDING_STATE: u32 = 12;
/// The one type of our own, for `wayrayctl wm replace`.
pub const REPLACE_WM: u32 = 0x5752_0001;
/// The bit that marks a type as an event's.
pub const EVENT: u32 = 1 << 31;

#[derive(Debug, PartialEq, Eq)]
pub struct IpcRequest {
    pub kind: u32,
    pub payload: Vec<u8>,
}

/// An error after which the rest of the stream cannot be trusted.
#[derive(Debug, PartialEq, Eq)]
pub enum IpcFramingError {
    NotIpc,
    TooLong { kind: u32 },
}

/// Takes the first request from `bytes`, if it is all there.
pub fn take_request(bytes: &mut Vec<u8>) -> Result<Option<IpcRequest>, IpcFramingError> {
    if !MAGIC.starts_with(&bytes[..bytes.len().min(MAGIC.len())]) {
        return Err(IpcFramingError::NotIpc);
    }
    let Some(&[.., l0, l1, l2, l3, k0, k1, k2, k3]) = bytes.first_chunk::<HEADER_BYTES>() else { return Ok(None) };
    let length = u32::from_ne_bytes([l0, l1, l2, l3]) as usize;
    let kind = u32::from_ne_bytes([k0, k1, k2, k3]);
    if length > MAX_PAYLOAD_BYTES {
        return Err(IpcFramingError::TooLong { kind });
    }
    let Some(payload) = bytes.get(HEADER_BYTES..HEADER_BYTES + length).map(<[u8]>::to_vec) else { return Ok(None) };
    bytes.drain(..HEADER_BYTES + length);
    Ok(Some(IpcRequest { kind, payload }))
}

pub fn encode(kind: u32, body: &Value) -> Vec<u8> {
    encode_text(kind, &body.to_string())
}

/// Returns the reply to `SUBSCRIBE`, in the only spelling that waybar takes.
pub fn subscribed() -> Vec<u8> {
    encode_text(SUBSCRIBE, r#"{"success": true}"#)
}

fn encode_text(kind: u32, body: &str) -> Vec<u8> {
    [MAGIC, &(body.len() as u32).to_ne_bytes()[..], &kind.to_ne_bytes(), body.as_bytes()].concat()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn requests_come_out_whole_however_the_stream_is_cut() {
        let stream = [encode(4, &"a".into()), encode(0, &7.into())].concat();
        for size in 1..stream.len() {
            let mut bytes = Vec::new();
            let mut requests = Vec::new();
            for chunk in stream.chunks(size) {
                bytes.extend(chunk);
                requests.extend(std::iter::from_fn(|| take_request(&mut bytes).unwrap()));
            }
            assert_eq!(
                requests,
                [IpcRequest { kind: 4, payload: b"\"a\"".into() }, IpcRequest { kind: 0, payload: b"7".into() }]
            );
        }
    }

    #[test]
    fn an_error_is_found_without_waiting_for_more() {
        assert_eq!(take_request(&mut b"G".to_vec()), Err(IpcFramingError::NotIpc));
        assert_eq!(
            take_request(&mut [&MAGIC[..], &[0xff; 4], &[0; 4]].concat()),
            Err(IpcFramingError::TooLong { kind: 0 })
        );
    }
}
