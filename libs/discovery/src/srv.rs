//! Looks up the SRV records `_wayray._udp` of the search domains, through the system's resolver.

use std::ffi::{CStr, c_char, c_int};

use simple_dns::Packet;
use simple_dns::rdata::{RData, SRV};

const NAME: &CStr = c"_wayray._udp";
const CLASS_IN: c_int = 1;
const TYPE_SRV: c_int = 33;
const MAX_ANSWER_BYTES: usize = 65_535;
const MAX_TARGETS: usize = 16;

unsafe extern "C" {
    fn res_search(name: *const c_char, class: c_int, kind: c_int, answer: *mut u8, room: c_int) -> c_int;
}

/// A server that an SRV record names.
#[derive(Debug, PartialEq, Eq)]
pub struct SrvTarget {
    /// The server's fully qualified host name, with a dot at its end.
    pub host: String,
    /// The server's UDP port.
    pub port: u16,
}

/// Returns the servers that DNS names, in the order in which to try them. It blocks for as long as the resolver does.
pub fn srv_targets() -> Vec<SrvTarget> {
    let mut answer = vec![0; MAX_ANSWER_BYTES];
    // SAFETY: the name ends in a zero, the buffer has the room stated, and the resolver's state is this thread's own.
    let length = unsafe { res_search(NAME.as_ptr(), CLASS_IN, TYPE_SRV, answer.as_mut_ptr(), answer.len() as c_int) };
    answer.truncate(usize::try_from(length).unwrap_or(0));
    targets(&answer, &mut fastrand::Rng::new())
}

/// Returns the targets in a DNS answer, by priority, and within one priority at random in proportion to weight (RFC
/// 2782).
pub(crate) fn targets(answer: &[u8], random: &mut fastrand::Rng) -> Vec<SrvTarget> {
    let Ok(answer) = Packet::parse(answer) else { return Vec::new() };
    let mut ranked = Vec::new();
    for record in &answer.answers {
        // The root as a target says that there is no such service.
        if let RData::SRV(SRV { priority, weight, port, target }) = &record.rdata
            && !target.get_labels().is_empty()
        {
            // Of random numbers that are distributed exponentially, each is the least in proportion to its rate.
            let rank = -(1.0 - random.f64()).ln() / f64::from(*weight).max(0.001);
            ranked.push((*priority, rank, SrvTarget { host: format!("{target}."), port: *port }));
        }
    }
    ranked.sort_by(|one, other| one.0.cmp(&other.0).then(one.1.total_cmp(&other.1)));
    ranked.into_iter().map(|(.., target)| target).take(MAX_TARGETS).collect()
}

#[cfg(test)]
mod tests {
    use simple_dns::{CLASS, Name, ResourceRecord};

    use super::*;

    #[test]
    fn priority_comes_first_and_weight_shares_the_rest() {
        let mut answer = Packet::new_reply(1);
        for (priority, weight, target) in [(2, 9, "spare"), (1, 1, "small"), (1, 3, "large"), (0, 0, "")] {
            let data = RData::SRV(SRV { priority, weight, port: 9, target: Name::new_unchecked(target) });
            answer.answers.push(ResourceRecord::new(Name::new_unchecked("_wayray._udp.example"), CLASS::IN, 1, data));
        }
        let answer = answer.build_bytes_vec().unwrap();
        let mut random = fastrand::Rng::with_seed(1);
        let orders: Vec<_> = (0..1000).map(|_| targets(&answer, &mut random)).collect();
        assert!(
            orders.iter().all(|order| order.len() == 3 && order[2] == SrvTarget { host: "spare.".into(), port: 9 })
        );
        assert!((700..800).contains(&orders.iter().filter(|order| order[0].host == "large.").count()));
    }
}
