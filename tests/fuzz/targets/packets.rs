//! Helpers that the `login` and `tab` targets share.

use std::fmt::Debug;

use wayray_protocol::tab::{MAX_DESCRIPTORS, Message, Packet};

/// Returns the input itself, and then a packet for each of its lines, which are `SENDER HEADER PAYLOAD` as in
/// `tests/frozen`.
pub fn packets(input: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    let packet = |line: &[u8]| {
        let mut words = line.splitn(3, |&byte| byte == b' ').skip(1);
        Some([words.next()?, b"\n", words.next()?, b"\n"].concat())
    };
    std::iter::once(input.to_vec()).chain(input.split(|&byte| byte == b'\n').filter_map(packet))
}

/// Decodes a packet, with as many descriptors as it needs.
pub fn decode<M: Message<()> + Debug>(bytes: &[u8]) -> Option<M> {
    let with = |count| M::decode(Packet { bytes: bytes.into(), descriptors: vec![(); count] }).ok();
    (0..=MAX_DESCRIPTORS + 1).find_map(with)?
}

/// Asserts that a packet that decodes can be encoded, and decoded again.
pub fn assert_round_trip<M: Message<()> + Debug>(bytes: &[u8]) {
    if let Some(message) = decode::<M>(bytes) {
        let again = M::decode(message.encode());
        assert!(matches!(again, Ok(Some(_))), "{again:?}");
    }
}
