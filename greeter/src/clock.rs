//! The time of day, in the server's zone.

use std::ffi::CStr;
use std::mem::MaybeUninit;
use std::time::{Duration, SystemTime};

#[derive(Default)]
pub struct Clock {
    pub time: String,
    pub date: String,
}

impl Clock {
    pub fn now() -> Self {
        let seconds = since_epoch().as_secs() as _;
        let mut filled = MaybeUninit::uninit();
        // SAFETY: both pointers are to live values, and the result is null or the second, filled in.
        let local = unsafe { libc::localtime_r(&seconds, filled.as_mut_ptr()).as_ref().copied() };
        local.map_or_else(Self::default, |at| Self { time: format(c"%H:%M", &at), date: format(c"%A, %-d %B", &at) })
    }
}

pub fn until_next_minute() -> Duration {
    let now = since_epoch();
    Duration::from_secs((now.as_secs() / 60 + 1) * 60) - now
}

fn since_epoch() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

fn format(pattern: &CStr, time: &libc::tm) -> String {
    let mut bytes = [0u8; 64];
    // SAFETY: strftime writes no more than the length that it is given.
    let length = unsafe { libc::strftime(bytes.as_mut_ptr().cast(), bytes.len(), pattern.as_ptr(), time) };
    String::from_utf8_lossy(&bytes[..length]).into()
}
