//! Builds and parses the messages of DNS service discovery over multicast DNS (RFC 6762 and 6763), with no I/O.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, SocketAddrV6};

use simple_dns::rdata::{RData, SRV, TXT};
use simple_dns::{CLASS, Name, Packet, PacketFlag, Question, ResourceRecord, TYPE};

pub const PORT: u16 = 5353;
pub const GROUP_V4: Ipv4Addr = Ipv4Addr::new(224, 0, 0, 251);
pub const GROUP_V6: Ipv6Addr = Ipv6Addr::new(0xff02, 0, 0, 0, 0, 0, 0, 0xfb);
/// The size of the largest mDNS message.
pub const MAX_BYTES: usize = 9000;

const SERVICE: &str = "_wayray._udp.local";
/// The name that service browsers query to list every type of service.
const ALL_SERVICES: &str = "_services._dns-sd._udp.local";
const SECONDS_TO_LIVE: u32 = 120;
/// The longest time to live that a unicast answer may give, since its reader learns of no later change.
const DIRECT_SECONDS_TO_LIVE: u32 = 10;
const MAX_ADDRESSES: usize = 16;
/// The length of the longest instance name, which leaves room in a label of 63 bytes for the suffix of `host`.
const MAX_NAME_CHARS: usize = 56;

/// A server's records, as one of its networks sees them.
pub struct MdnsService {
    /// The name of the service instance.
    instance: String,
    /// The name that has the addresses. It is not the machine's own name, which Avahi may be defending.
    host: String,
    port: u16,
    addresses: Vec<IpAddr>,
}

impl MdnsService {
    pub fn new(host_name: &str, port: u16, mut addresses: Vec<IpAddr>) -> Self {
        let first_label = host_name.chars().take_while(|&c| c != '.');
        let plain: String =
            first_label.filter(|&c| c.is_ascii_alphanumeric() || c == '-').take(MAX_NAME_CHARS).collect();
        let name = if plain.is_empty() { "server" } else { &plain };
        addresses.truncate(MAX_ADDRESSES);
        Self { instance: format!("{name}.{SERVICE}"), host: format!("{name}-wayray.local"), port, addresses }
    }

    /// Returns the answer to `query`, or `None` unless it asks for this service. A `direct` answer is one for unicast.
    pub fn answer(&self, query: &[u8], direct: bool) -> Option<Vec<u8>> {
        let query = Packet::parse(query).ok().filter(|query| !query.has_flags(PacketFlag::RESPONSE))?;
        let asks = |question: &Question, record: &ResourceRecord| {
            same_name(&question.qname, &record.name) && record.match_qtype(question.qtype)
        };
        let mut reply = new_reply(if direct { query.id() } else { 0 });
        for record in self.records(direct) {
            if query.questions.iter().any(|question| asks(question, &record)) {
                reply.answers.push(record);
            } else {
                reply.additional_records.push(record);
            }
        }
        if reply.answers.is_empty() {
            return None;
        }
        if direct {
            // Repeating one question is enough for any resolver, and more would let a large query buy a large answer.
            let answered = |question: &&Question| reply.answers.iter().any(|record| asks(question, record));
            if let Some(question) = query.questions.iter().find(answered) {
                reply.questions.push(question.clone());
            }
        }
        reply.build_bytes_vec_compressed().ok()
    }

    /// Returns an unsolicited answer that holds every record.
    pub fn announcement(&self) -> Option<Vec<u8>> {
        let mut reply = new_reply(0);
        reply.answers = self.records(false);
        reply.build_bytes_vec_compressed().ok()
    }

    /// Returns every record of the service, with the time to live for a `direct` answer or for one to the group.
    fn records<'a>(&'a self, direct: bool) -> Vec<ResourceRecord<'a>> {
        let seconds = if direct { DIRECT_SECONDS_TO_LIVE } else { SECONDS_TO_LIVE };
        let record = |name: &'a str, data| ResourceRecord::new(Name::new_unchecked(name), CLASS::IN, seconds, data);
        let pointer = |name: &'a str| RData::PTR(Name::new_unchecked(name).into());
        let srv = SRV { priority: 0, weight: 0, port: self.port, target: Name::new_unchecked(&self.host) };
        let mut records = vec![
            record(SERVICE, pointer(&self.instance)),
            record(ALL_SERVICES, pointer(SERVICE)),
            record(&self.instance, RData::SRV(srv)),
            record(&self.instance, RData::TXT(TXT::new())),
        ];
        records.extend(self.addresses.iter().map(|&address| match address {
            IpAddr::V4(address) => record(&self.host, RData::A(address.into())),
            IpAddr::V6(address) => record(&self.host, RData::AAAA(address.into())),
        }));
        records
    }
}

fn new_reply<'a>(id: u16) -> Packet<'a> {
    let mut reply = Packet::new_reply(id);
    reply.set_flags(PacketFlag::AUTHORITATIVE_ANSWER);
    reply
}

/// Returns whether two names are equal, ignoring letter case as DNS does.
fn same_name(a: &Name, b: &Name) -> bool {
    a.to_string().eq_ignore_ascii_case(&b.to_string())
}

/// Returns a query for WayRay servers.
pub fn query(id: u16) -> Option<Vec<u8>> {
    let mut query = Packet::new_query(id);
    query.questions.push(Question::new(Name::new_unchecked(SERVICE), TYPE::PTR.into(), CLASS::IN.into(), false));
    query.build_bytes_vec().ok()
}

/// Returns the addresses of the servers in an answer that `sender` gave on the interface with the index `interface`.
pub fn servers(answer: &[u8], sender: IpAddr, interface: u32) -> Vec<SocketAddr> {
    let Ok(answer) = Packet::parse(answer) else { return Vec::new() };
    let records = || answer.answers.iter().chain(&answer.additional_records);
    let is_ours = |name: &Name| name.to_string().to_ascii_lowercase().ends_with(&format!(".{SERVICE}"));
    let mut servers = Vec::new();
    for record in records().filter(|record| is_ours(&record.name)).take(MAX_ADDRESSES) {
        let RData::SRV(srv) = &record.rdata else { continue };
        let address = |record: &ResourceRecord| match &record.rdata {
            RData::A(found) => Some(IpAddr::from(Ipv4Addr::from(found.address))),
            RData::AAAA(found) => Some(Ipv6Addr::from(found.address).to_canonical()),
            _ => None,
        };
        let mut addresses: Vec<_> =
            records().filter(|candidate| same_name(&candidate.name, &srv.target)).filter_map(address).collect();
        if addresses.is_empty() {
            addresses.push(sender);
        }
        // A link-local address is the last choice, as it does not survive a move to another network.
        addresses.sort_by_key(is_link_local);
        addresses.retain(|address| !address.is_multicast() && !address.is_unspecified() && !address.is_loopback());
        servers.extend(addresses.into_iter().map(|address| match address {
            IpAddr::V6(ip) if is_link_local(&address) => SocketAddrV6::new(ip, srv.port, 0, interface).into(),
            _ => SocketAddr::new(address, srv.port),
        }));
    }
    servers.truncate(MAX_ADDRESSES);
    servers
}

pub fn is_link_local(address: &IpAddr) -> bool {
    match address {
        IpAddr::V4(address) => address.is_link_local(),
        IpAddr::V6(address) => address.is_unicast_link_local(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn service() -> MdnsService {
        MdnsService::new("Lab 1.example", 9, ["fe80::1", "192.0.2.1"].map(|text| text.parse().unwrap()).into())
    }

    #[test]
    fn a_query_in_any_case_leads_to_every_address() {
        let mut query_bytes = query(7).unwrap();
        query_bytes[14..20].make_ascii_uppercase();
        let answer = service().answer(&query_bytes, true).unwrap();
        let found: Vec<_> = servers(&answer, [192, 0, 2, 9].into(), 3).iter().map(ToString::to_string).collect();
        assert_eq!(found, ["192.0.2.1:9", "[fe80::1%3]:9"]);
        let answer = Packet::parse(&answer).unwrap();
        assert_eq!((answer.id(), answer.questions.len(), answer.answers[0].ttl), (7, 1, 10));
    }

    #[test]
    fn an_answer_never_leads_to_the_terminal_itself_however_the_address_is_written() {
        for address in ["127.0.0.1", "::1", "::ffff:127.0.0.1", "::ffff:0.0.0.0", "::ffff:224.0.0.251"] {
            let answer = MdnsService::new("lab", 9, vec![address.parse().unwrap()]).announcement().unwrap();
            assert_eq!(servers(&answer, [192, 0, 2, 9].into(), 3), [], "{address}");
        }
    }

    #[test]
    fn answers_and_other_questions_get_no_answer() {
        let mut other = query(7).unwrap();
        other[14] = b'x';
        assert_eq!(service().answer(&other, true), None);
        assert_eq!(service().answer(&service().answer(&query(7).unwrap(), true).unwrap(), true), None);
    }

    #[test]
    fn damaged_messages_are_survived() {
        let mut random = fastrand::Rng::with_seed(1);
        let whole = [query(7).unwrap(), service().announcement().unwrap()];
        for round in 0..5000 {
            let mut message = whole[round % 2].clone();
            for _ in 0..random.usize(1..4) {
                let at = random.usize(..message.len());
                message[at] = random.u8(..);
            }
            message.truncate(random.usize(..2 * message.len()));
            assert!(service().answer(&message, true).is_none_or(|answer| answer.len() < 512));
            assert!(servers(&message, [192, 0, 2, 9].into(), 3).len() <= MAX_ADDRESSES);
        }
    }
}
