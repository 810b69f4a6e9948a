//! The calls of Linux-PAM that a login needs. The binding is our own so that answers are wiped, and so that the server
//! can do the waiting after a failure.

use std::cell::Cell;
use std::ffi::{CStr, CString, OsStr, OsString, c_char, c_int, c_uint, c_void};
use std::os::unix::ffi::OsStrExt;
use std::rc::Rc;
use std::time::Duration;
use std::{fmt, ptr, slice};

use wayray_protocol::login::SecretText;
use wayray_protocol::login::greetd::AuthMessageType;

// From <security/_pam_types.h>.
const SUCCESS: c_int = 0;
const BUF_ERR: c_int = 5;
const NEW_AUTHTOK_REQD: c_int = 12;
const CONV_ERR: c_int = 19;
const DISALLOW_NULL_AUTHTOK: c_int = 0x1;
const ESTABLISH_CRED: c_int = 0x2;
const DELETE_CRED: c_int = 0x4;
const CHANGE_EXPIRED_AUTHTOK: c_int = 0x20;
const ITEM_USER: c_int = 2;
const ITEM_TTY: c_int = 3;
const ITEM_RHOST: c_int = 4;
const ITEM_FAIL_DELAY: c_int = 10;
const MAX_MESSAGES: c_int = 32;

#[repr(C)]
struct Message {
    style: c_int,
    text: *const c_char,
}

#[repr(C)]
struct Reply {
    text: *mut c_char,
    unused: c_int,
}

#[repr(C)]
struct Conversation {
    converse: unsafe extern "C" fn(c_int, *const *const Message, *mut *mut Reply, *mut c_void) -> c_int,
    data: *mut c_void,
}

type Step = unsafe extern "C" fn(*mut c_void, c_int) -> c_int;

#[link(name = "pam")]
unsafe extern "C" {
    fn pam_start(
        service: *const c_char,
        user: *const c_char,
        with: *const Conversation,
        out: *mut *mut c_void,
    ) -> c_int;
    fn pam_end(handle: *mut c_void, status: c_int) -> c_int;
    fn pam_authenticate(handle: *mut c_void, flags: c_int) -> c_int;
    fn pam_acct_mgmt(handle: *mut c_void, flags: c_int) -> c_int;
    fn pam_chauthtok(handle: *mut c_void, flags: c_int) -> c_int;
    fn pam_setcred(handle: *mut c_void, flags: c_int) -> c_int;
    fn pam_open_session(handle: *mut c_void, flags: c_int) -> c_int;
    fn pam_close_session(handle: *mut c_void, flags: c_int) -> c_int;
    fn pam_set_item(handle: *mut c_void, item: c_int, value: *const c_void) -> c_int;
    fn pam_get_item(handle: *mut c_void, item: c_int, value: *mut *const c_void) -> c_int;
    fn pam_putenv(handle: *mut c_void, setting: *const c_char) -> c_int;
    fn pam_getenvlist(handle: *mut c_void) -> *mut *mut c_char;
    fn pam_strerror(handle: *mut c_void, status: c_int) -> *const c_char;
}

/// Shows a message, and gives the answer if it is a question. `None` fails a question.
pub type Asker<'a> = &'a dyn Fn(AuthMessageType, &str) -> Option<SecretText>;

struct Callbacks<'a> {
    ask: Asker<'a>,
    delay: Cell<Duration>,
}

#[derive(Debug)]
pub struct Error(c_int);

impl Error {
    pub fn is_expired_password(&self) -> bool {
        self.0 == NEW_AUTHTOK_REQD
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // SAFETY: Linux-PAM ignores the handle here, and gives a static string for any number.
        f.write_str(&unsafe { CStr::from_ptr(pam_strerror(ptr::null_mut(), self.0)) }.to_string_lossy())
    }
}

impl std::error::Error for Error {}

/// One transaction. Dropping it undoes what it has opened.
pub struct Pam<'a> {
    handle: *mut c_void,
    /// PAM points to this, so it must not move.
    callbacks: Rc<Callbacks<'a>>,
    status: c_int,
    undo: Vec<(Step, c_int)>,
}

impl<'a> Pam<'a> {
    pub fn start(service: &str, user: &str, remote_host: &str, ask: Asker<'a>) -> Result<Self, Error> {
        let (service, user, remote_host) = (c_text(service)?, c_text(user)?, c_text(remote_host)?);
        let callbacks = Rc::new(Callbacks { ask, delay: Cell::default() });
        let conversation = Conversation { converse, data: ptr::from_ref(&*callbacks).cast_mut().cast() };
        let mut handle = ptr::null_mut();
        // SAFETY: PAM copies the strings and the conversation, and `callbacks` outlives the handle.
        let status = unsafe { pam_start(service.as_ptr(), user.as_ptr(), &conversation, &mut handle) };
        if status != SUCCESS {
            return Err(Error(status));
        }
        let mut pam = Self { handle, callbacks, status, undo: Vec::new() };
        // Modules such as pam_time insist on a terminal's name.
        let texts = [(ITEM_RHOST, remote_host.as_ptr().cast()), (ITEM_TTY, c"wayray".as_ptr().cast())];
        for (item, value) in texts.into_iter().chain([(ITEM_FAIL_DELAY, note_delay as *const c_void)]) {
            // SAFETY: the handle is live, and each value has its item's type. PAM copies the strings.
            pam.outcome(unsafe { pam_set_item(handle, item, value) })?;
        }
        Ok(pam)
    }

    pub fn authenticate(&mut self) -> Result<(), Error> {
        self.step(pam_authenticate, DISALLOW_NULL_AUTHTOK)
    }

    pub fn check_account(&mut self) -> Result<(), Error> {
        self.step(pam_acct_mgmt, 0)
    }

    pub fn change_expired_password(&mut self) -> Result<(), Error> {
        self.step(pam_chauthtok, CHANGE_EXPIRED_AUTHTOK)
    }

    /// Establishes credentials and opens the session. Each of `settings` is `NAME=VALUE`, for the modules to read.
    pub fn open_session(&mut self, settings: &[&CStr]) -> Result<(), Error> {
        for setting in settings {
            // SAFETY: the handle is live, and PAM copies the string.
            self.outcome(unsafe { pam_putenv(self.handle, setting.as_ptr()) })?;
        }
        self.step(pam_setcred, ESTABLISH_CRED)?;
        self.undo.push((pam_setcred, DELETE_CRED));
        self.step(pam_open_session, 0)?;
        self.undo.push((pam_close_session, 0));
        Ok(())
    }

    /// What the modules asked a failure to cost, whether or not it was one.
    pub fn failure_delay(&self) -> Duration {
        self.callbacks.delay.get()
    }

    /// Any module may have changed it.
    pub fn user(&self) -> Option<String> {
        let mut name = ptr::null();
        // SAFETY: the handle is live.
        let found = unsafe { pam_get_item(self.handle, ITEM_USER, &mut name) } == SUCCESS && !name.is_null();
        // SAFETY: this item is a string, which we copy at once.
        found.then(|| unsafe { CStr::from_ptr(name.cast()) }.to_str().ok().map(str::to_owned))?
    }

    pub fn environment(&self) -> Vec<(OsString, OsString)> {
        let mut variables = Vec::new();
        // SAFETY: the list is null, or strings up to a null pointer; it and they are ours to free.
        unsafe {
            let list = pam_getenvlist(self.handle);
            let mut next = list;
            while !next.is_null() && !(*next).is_null() {
                let mut parts = CStr::from_ptr(*next).to_bytes().splitn(2, |&byte| byte == b'=');
                let mut part = || parts.next().map(|part| OsStr::from_bytes(part).to_owned());
                variables.extend(part().zip(part()));
                libc::free((*next).cast());
                next = next.add(1);
            }
            libc::free(list.cast());
        }
        variables
    }

    fn step(&mut self, step: Step, flags: c_int) -> Result<(), Error> {
        // SAFETY: the handle is live, and each step takes just it and flags.
        self.outcome(unsafe { step(self.handle, flags) })
    }

    fn outcome(&mut self, status: c_int) -> Result<(), Error> {
        self.status = status;
        if status == SUCCESS { Ok(()) } else { Err(Error(status)) }
    }
}

impl Drop for Pam<'_> {
    fn drop(&mut self) {
        while let Some((step, flags)) = self.undo.pop() {
            if let Err(error) = self.step(step, flags) {
                tracing::warn!("PAM did not close a session cleanly: {error}");
            }
        }
        // SAFETY: the handle is live, and is not used again.
        unsafe { pam_end(self.handle, self.status) };
    }
}

fn c_text(text: &str) -> Result<CString, Error> {
    CString::new(text).map_err(|_| Error(BUF_ERR))
}

unsafe extern "C" fn note_delay(_status: c_int, microseconds: c_uint, data: *mut c_void) {
    // SAFETY: `data` is the conversation's, which lives as long as the handle.
    if let Some(callbacks) = unsafe { data.cast::<Callbacks>().as_ref() } {
        callbacks.delay.set(Duration::from_micros(microseconds.into()));
    }
}

unsafe extern "C" fn converse(
    count: c_int,
    messages: *const *const Message,
    replies: *mut *mut Reply,
    data: *mut c_void,
) -> c_int {
    if !(1..=MAX_MESSAGES).contains(&count) || messages.is_null() || replies.is_null() {
        return CONV_ERR;
    }
    // SAFETY: `data` is what `Pam::start` gave, and Linux-PAM passes an array of `count` pointers.
    let (callbacks, messages) =
        unsafe { (&*data.cast::<Callbacks>(), slice::from_raw_parts(messages, count as usize)) };
    let mut answers = Vec::new();
    for &message in messages {
        // SAFETY: each pointer is null or leads to a message, whose text is null or a string.
        let Some(&Message { style, text }) = (unsafe { message.as_ref() }) else { return CONV_ERR };
        // SAFETY: as above.
        let text = if text.is_null() { c"" } else { unsafe { CStr::from_ptr(text) } };
        let (kind, is_question) = match style {
            1 => (AuthMessageType::Secret, true),
            2 => (AuthMessageType::Visible, true),
            3 => (AuthMessageType::Error, false),
            4 => (AuthMessageType::Info, false),
            _ => return CONV_ERR,
        };
        let answer = (callbacks.ask)(kind, &text.to_string_lossy()).filter(|_| is_question);
        if is_question && answer.as_ref().is_none_or(|answer| answer.expose().contains('\0')) {
            return CONV_ERR;
        }
        answers.push(answer);
    }
    // SAFETY: the array has a zeroed place for each answer, and `strndup` reads no more than the length it is given.
    // The module wipes and frees them all, and takes a null text as no answer.
    unsafe {
        let array = libc::calloc(answers.len(), size_of::<Reply>()).cast::<Reply>();
        if array.is_null() {
            return BUF_ERR;
        }
        for (index, answer) in answers.iter().enumerate() {
            if let Some(text) = answer.as_ref().map(SecretText::expose) {
                (*array.add(index)).text = libc::strndup(text.as_ptr().cast(), text.len());
            }
        }
        *replies = array;
    }
    SUCCESS
}
