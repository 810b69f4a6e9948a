//! What tells a card from all others. Only data that is open to any reader is asked for, and never a PIN.
//!
//! Enrolled cards are known by these ids, so neither their form nor the order of the attempts may change.

/// The command by which PC/SC asks the reader itself for a contactless card's UID.
const GET_UID: &[u8] = &[0xff, 0xca, 0, 0, 0];
const SELECT_PIV: &[u8] = &[0, 0xa4, 4, 0, 9, 0xa0, 0, 0, 3, 8, 0, 0, 0x10, 0, 0];
const GET_CHUID: &[u8] = &[0, 0xcb, 0x3f, 0xff, 5, 0x5c, 3, 0x5f, 0xc1, 2, 0];
const SELECT_OPENPGP: &[u8] = &[0, 0xa4, 4, 0, 6, 0xd2, 0x76, 0, 1, 0x24, 1];
const GET_OPENPGP_AID: &[u8] = &[0, 0xca, 0, 0x4f, 0];
const SELECT_CARD_MANAGER: &[u8] = &[0, 0xa4, 4, 0, 0];
const GET_CPLC: &[u8] = &[0x80, 0xca, 0x9f, 0x7f, 0];
const SELECT_ROOT: &[u8] = &[0, 0xa4, 0, 0x0c, 2, 0x3f, 0];
const SELECT_GDO: &[u8] = &[0, 0xa4, 2, 0x0c, 2, 0x2f, 2];
const READ_FILE: &[u8] = &[0, 0xb0, 0, 0, 0];
const MAX_ID_BYTES: usize = 64;
/// The most pieces in one answer, which a card may hand over 256 bytes at a time.
const MAX_PIECES: usize = 32;

/// One place in which a card may keep a number of its own.
struct CardIdSource {
    /// The first part of the id, which names this source.
    prefix: &'static str,
    /// The commands that lead to the data, which is the answer to the last.
    commands: &'static [&'static [u8]],
    /// The function that finds the card's number in the data.
    extract: fn(&[u8]) -> Option<Vec<u8>>,
}

const SOURCES: [CardIdSource; 4] = [
    CardIdSource { prefix: "piv", commands: &[SELECT_PIV, GET_CHUID], extract: piv_number },
    CardIdSource { prefix: "openpgp", commands: &[SELECT_OPENPGP, GET_OPENPGP_AID], extract: openpgp_number },
    CardIdSource { prefix: "cplc", commands: &[SELECT_CARD_MANAGER, GET_CPLC], extract: cplc_number },
    CardIdSource { prefix: "iccsn", commands: &[SELECT_ROOT, SELECT_GDO, READ_FILE], extract: iccsn_number },
];

/// Returns the GUID from a PIV card's CHUID, or else its FASC-N.
fn piv_number(data: &[u8]) -> Option<Vec<u8>> {
    let chuid = find_tag(data, 0x53)?;
    let guid = find_tag(chuid, 0x34).filter(|guid| is_set(guid));
    guid.or_else(|| find_tag(chuid, 0x30)).map(Into::into)
}

/// Returns the maker and the serial number from an OpenPGP card's AID.
fn openpgp_number(aid: &[u8]) -> Option<Vec<u8>> {
    aid.get(8..14).filter(|id| is_set(&id[2..])).map(Into::into)
}

/// Returns the chip's maker and type, and its date, serial number and batch.
fn cplc_number(data: &[u8]) -> Option<Vec<u8>> {
    let cplc = data.strip_prefix(&[0x9f, 0x7f, 0x2a]).unwrap_or(data).get(..18)?;
    is_set(&cplc[12..16]).then(|| [&cplc[..4], &cplc[10..]].concat())
}

/// Returns the card's serial number from its file of global data objects.
fn iccsn_number(data: &[u8]) -> Option<Vec<u8>> {
    find_tag(data, 0x5a).map(Into::into)
}

#[derive(Debug, PartialEq, Eq)]
pub struct CardIdentity {
    pub id: String,
    pub contactless: bool,
}

/// Identifies the card that has this answer to reset.
///
/// A failure to `transmit` is an error and never a reason to try the next source, or one card would have two ids.
pub fn read<E>(atr: &[u8], mut transmit: impl FnMut(&[u8]) -> Result<Vec<u8>, E>) -> Result<CardIdentity, E> {
    // PC/SC gives every contactless card an ATR of this form.
    let uid = if matches!(atr, [0x3b, 0x80..=0x8f, 0x80, 1, ..]) { exchange(&mut transmit, GET_UID)? } else { None };
    let contactless = uid.is_some();
    let named =
        |prefix: &str, number: &[u8]| CardIdentity { id: format!("{prefix}:{}", hex::encode(number)), contactless };
    let usable = |number: &Vec<u8>| is_set(number) && number.len() <= MAX_ID_BYTES;
    // ISO 14443 marks a UID that is drawn afresh for each tap.
    if let Some(uid) = uid.filter(|uid| usable(uid) && !matches!(uid[..], [8, _, _, _])) {
        return Ok(named("uid", &uid));
    }
    for CardIdSource { prefix, commands, extract } in SOURCES {
        let mut data = Some(Vec::new());
        for command in commands {
            if data.is_some() {
                data = exchange(&mut transmit, command)?;
            }
        }
        if let Some(number) = data.and_then(|data| extract(&data)).filter(usable) {
            return Ok(named(prefix, &number));
        }
    }
    tracing::warn!("this card shows no number of its own, so it passes for every other card of its model");
    Ok(named("atr", atr))
}

/// Returns a command in its form for T=0, which cannot carry both data and the length of the answer. PC/SC passes a
/// command on as it is.
pub fn for_t0(command: &[u8]) -> &[u8] {
    match command {
        [_, _, _, _, length, rest @ ..] if rest.len() > usize::from(*length) => &command[..command.len() - 1],
        _ => command,
    }
}

/// Sends a command, and returns the whole answer, or `None` if the card declines.
fn exchange<E>(transmit: &mut impl FnMut(&[u8]) -> Result<Vec<u8>, E>, command: &[u8]) -> Result<Option<Vec<u8>>, E> {
    let mut command = command.to_vec();
    let mut data = Vec::new();
    for _ in 0..MAX_PIECES {
        let answer = transmit(&command)?;
        let Some((piece, status)) = answer.split_last_chunk() else { break };
        data.extend_from_slice(piece);
        match *status {
            // The second status says that the file is shorter than was asked for.
            [0x90, 0] | [0x62, 0x82] => return Ok(Some(data)),
            [0x61, waiting] => command = vec![0, 0xc0, 0, 0, waiting],
            [0x6c, length] => {
                command.pop();
                command.push(length);
            }
            _ => break,
        }
    }
    Ok(None)
}

/// Returns the value of the first item with this tag, in a row of BER items with one-byte tags.
fn find_tag(mut data: &[u8], wanted: u8) -> Option<&[u8]> {
    loop {
        let (tag, length, rest) = match *data {
            [tag, 0x82, high, low, ref rest @ ..] => (tag, u16::from_be_bytes([high, low]), rest),
            [tag, 0x81, length, ref rest @ ..] | [tag, length @ ..=0x7f, ref rest @ ..] => (tag, length.into(), rest),
            _ => return None,
        };
        let (value, rest) = rest.split_at_checked(length.into())?;
        if tag == wanted {
            return Some(value);
        }
        data = rest;
    }
}

/// Returns whether a number is in use. Makers leave an unused one as all zeroes or all ones.
fn is_set(number: &[u8]) -> bool {
    number.iter().any(|&byte| byte != 0) && number.iter().any(|&byte| byte != 0xff)
}

#[cfg(test)]
mod tests {
    use super::*;

    const CONTACT: &[u8] = &[0x3b, 0x02];
    const CONTACTLESS: &[u8] = &[0x3b, 0x80, 0x80, 1, 1];

    /// Identifies a card that gives these answers, in hexadecimal, and declines all else.
    fn id(atr: &[u8], answers: &[(&[u8], &str)]) -> (String, bool) {
        let answer = |command: &[u8]| answers.iter().find(|(known, _)| *known == command).map_or("6a82", |one| one.1);
        let identity = read(atr, |command| hex::decode(answer(command).replace(' ', ""))).unwrap();
        (identity.id, identity.contactless)
    }

    #[test]
    fn each_kind_of_card_gives_its_own_number() {
        let piv = [(SELECT_PIV, "9000"), (GET_CHUID, "538107 3001aa 34 6103"), (&[0, 0xc0, 0, 0, 3], "02bbcc 9000")];
        assert_eq!(id(CONTACT, &piv).0, "piv:bbcc");
        let aid = "d27600012401 0304 0006 12345678 0000 9000";
        let openpgp = [(SELECT_OPENPGP, "9000"), (GET_OPENPGP_AID, "6c10"), (&[0, 0xca, 0, 0x4f, 0x10], aid)];
        assert_eq!(id(CONTACT, &openpgp).0, "openpgp:000612345678");
        let cplc =
            [(SELECT_CARD_MANAGER, "9000"), (GET_CPLC, "9f7f2a 47905040 000000000000 1234 0a0b0c0d 0001 77 9000")];
        assert_eq!(id(CONTACT, &cplc).0, "cplc:4790504012340a0b0c0d0001");
        let gdo = [(SELECT_ROOT, "9000"), (SELECT_GDO, "9000"), (READ_FILE, "5a03802760 6282")];
        assert_eq!(id(CONTACT, &gdo).0, "iccsn:802760");
        assert_eq!(id(CONTACTLESS, &[(GET_UID, "04a1b2c3 9000")]), ("uid:04a1b2c3".into(), true));
    }

    #[test]
    fn a_random_blank_or_broken_number_is_passed_over() {
        assert_eq!(id(CONTACTLESS, &[(GET_UID, "08a1b2c3 9000")]), ("atr:3b80800101".into(), true));
        assert!(!id(CONTACTLESS, &[]).1);
        for chuid in ["5304 34020000 9000", "5382ffff00 9000", "53 9000", "6c00", "90", ""] {
            assert_eq!(id(CONTACT, &[(SELECT_PIV, "9000"), (GET_CHUID, chuid)]).0, "atr:3b02");
        }
    }

    #[test]
    fn t0_drops_the_answers_length_only_after_data() {
        assert_eq!(for_t0(GET_CHUID), [0, 0xcb, 0x3f, 0xff, 5, 0x5c, 3, 0x5f, 0xc1, 2]);
        for command in [SELECT_OPENPGP, GET_CPLC, &[0, 0xc0, 0, 0, 3]] {
            assert_eq!(for_t0(command), command);
        }
    }

    #[test]
    fn a_card_pulled_halfway_has_no_id() {
        assert_eq!(
            read(CONTACT, |command| if command == SELECT_PIV { Ok(vec![0x6a, 0x82]) } else { Err(()) }),
            Err(())
        );
    }
}
