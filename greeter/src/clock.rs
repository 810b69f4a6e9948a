//! The time of day, in the server's time zone.

use std::ffi::CStr;
use std::mem::MaybeUninit;
use std::time::{Duration, SystemTime};

/// The time and the date, as the screen shows them.
#[derive(Default)]
pub struct ClockText {
    pub time: String,
    pub date: String,
}

impl ClockText {
    /// Returns the current local time, or empty strings if libc cannot work it out.
    pub fn now() -> Self {
        let seconds = since_epoch().as_secs() as _;
        let mut storage = MaybeUninit::uninit();
        // SAFETY: both pointers are to live values, and the result is null or the second, filled in.
        let local = unsafe { libc::localtime_r(&seconds, storage.as_mut_ptr()).as_ref().copied() };
        match local {
            Some(local) => Self { time: format(c"%H:%M", &local), date: format(c"%A, %-d %B", &local) },
            None => Self::default(),
        }
    }
}

pub fn until_next_minute() -> Duration {
    let now = since_epoch();
    Duration::from_secs((now.as_secs() / 60 + 1) * 60) - now
}

fn since_epoch() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

/// Formats `time` by a `strftime` pattern.
fn format(pattern: &CStr, time: &libc::tm) -> String {
    let mut bytes = [0u8; 64];
    // SAFETY: strftime writes no more than the length that it is given.
    let length = unsafe { libc::strftime(bytes.as_mut_ptr().cast(), bytes.len(), pattern.as_ptr(), time) };
    String::from_utf8_lossy(&bytes[..length]).into()
}
