//! Binds the calls of Linux-PAM that a login needs. The binding is our own so that answers are wiped, and so that the
//! server can do the waiting after a failure.

use std::cell::Cell;
use std::ffi::{CStr, CString, OsStr, OsString, c_char, c_int, c_uint, c_void};
use std::os::unix::ffi::OsStrExt;
use std::rc::Rc;
use std::time::Duration;
use std::{fmt, ptr, slice};

use wayray_protocol::login::SecretText;
use wayray_protocol::login::greetd::AuthMessageType;

// These values are from <security/_pam_types.h>.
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
const PROMPT_ECHO_OFF: c_int = 1;
const PROMPT_ECHO_ON: c_int = 2;
const ERROR_MSG: c_int = 3;
const TEXT_INFO: c_int = 4;
const MAX_MESSAGES: c_int = 32;

/// C's `struct pam_message`.
#[repr(C)]
struct PamMessage {
    style: c_int,
    text: *const c_char,
}

/// C's `struct pam_response`.
#[repr(C)]
struct PamResponse {
    text: *mut c_char,
    unused: c_int,
}

/// C's `struct pam_conv`.
#[repr(C)]
struct PamConv {
    converse: unsafe extern "C" fn(c_int, *const *const PamMessage, *mut *mut PamResponse, *mut c_void) -> c_int,
    data: *mut c_void,
}

/// A function of PAM that takes only the handle and flags.
type PamFunction = unsafe extern "C" fn(*mut c_void, c_int) -> c_int;

#[link(name = "pam")]
unsafe extern "C" {
    fn pam_start(service: *const c_char, user: *const c_char, with: *const PamConv, out: *mut *mut c_void) -> c_int;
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

/// A function that shows a message, and returns the answer if it is a question. `None` fails a question.
pub type PromptHandler<'a> = &'a dyn Fn(AuthMessageType, &str) -> Option<SecretText>;

/// The data that PAM hands back to our callbacks.
struct ConversationData<'a> {
    prompt: PromptHandler<'a>,
    /// The delay that the modules last asked for after a failure.
    delay: Cell<Duration>,
}

/// A status of PAM other than success.
#[derive(Debug)]
pub struct PamError(c_int);

impl PamError {
    pub fn is_expired_password(&self) -> bool {
        self.0 == NEW_AUTHTOK_REQD
    }
}

impl fmt::Display for PamError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // SAFETY: Linux-PAM ignores the handle here, and gives a static string for any number.
        f.write_str(&unsafe { CStr::from_ptr(pam_strerror(ptr::null_mut(), self.0)) }.to_string_lossy())
    }
}

impl std::error::Error for PamError {}

/// One PAM transaction. Dropping it undoes what it has opened.
pub struct PamTransaction<'a> {
    handle: *mut c_void,
    /// The callbacks' data. PAM points to it, so it must not move.
    conversation_data: Rc<ConversationData<'a>>,
    /// The status of the last call, which `pam_end` passes to the modules.
    status: c_int,
    /// The calls, with their flags, that undo what has been opened. The last is made first.
    undo: Vec<(PamFunction, c_int)>,
}

impl<'a> PamTransaction<'a> {
    pub fn start(service: &str, user: &str, remote_host: &str, prompt: PromptHandler<'a>) -> Result<Self, PamError> {
        let service = c_string(service)?;
        let user = c_string(user)?;
        let remote_host = c_string(remote_host)?;
        let conversation_data = Rc::new(ConversationData { prompt, delay: Cell::default() });
        let conversation = PamConv { converse, data: ptr::from_ref(&*conversation_data).cast_mut().cast() };
        let mut handle = ptr::null_mut();
        // SAFETY: PAM copies the strings and the conversation, and `conversation_data` outlives the handle.
        let status = unsafe { pam_start(service.as_ptr(), user.as_ptr(), &conversation, &mut handle) };
        if status != SUCCESS {
            return Err(PamError(status));
        }
        let mut pam = Self { handle, conversation_data, status, undo: Vec::new() };
        let items = [
            (ITEM_RHOST, remote_host.as_ptr().cast()),
            // Modules such as pam_time insist on a terminal's name.
            (ITEM_TTY, c"wayray".as_ptr().cast()),
            (ITEM_FAIL_DELAY, record_fail_delay as *const c_void),
        ];
        for (item, value) in items {
            // SAFETY: the handle is live, and each value has its item's type. PAM copies the strings.
            pam.check_status(unsafe { pam_set_item(handle, item, value) })?;
        }
        Ok(pam)
    }

    pub fn authenticate(&mut self) -> Result<(), PamError> {
        self.call(pam_authenticate, DISALLOW_NULL_AUTHTOK)
    }

    pub fn check_account(&mut self) -> Result<(), PamError> {
        self.call(pam_acct_mgmt, 0)
    }

    pub fn change_expired_password(&mut self) -> Result<(), PamError> {
        self.call(pam_chauthtok, CHANGE_EXPIRED_AUTHTOK)
    }

    /// Establishes credentials and opens the session. Each of `settings` is `NAME=VALUE`, for the modules to read.
    pub fn open_session(&mut self, settings: &[&CStr]) -> Result<(), PamError> {
        for setting in settings {
            // SAFETY: the handle is live, and PAM copies the string.
            self.check_status(unsafe { pam_putenv(self.handle, setting.as_ptr()) })?;
        }
        self.call(pam_setcred, ESTABLISH_CRED)?;
        self.undo.push((pam_setcred, DELETE_CRED));
        self.call(pam_open_session, 0)?;
        self.undo.push((pam_close_session, 0));
        Ok(())
    }

    /// Returns the delay that the modules asked for after a failure, whether or not there was one.
    pub fn failure_delay(&self) -> Duration {
        self.conversation_data.delay.get()
    }

    /// Returns the name of the transaction's user, which any module may have changed.
    pub fn user(&self) -> Option<String> {
        let mut name = ptr::null();
        // SAFETY: the handle is live.
        let status = unsafe { pam_get_item(self.handle, ITEM_USER, &mut name) };
        if status != SUCCESS || name.is_null() {
            return None;
        }
        // SAFETY: this item is a string, which we copy at once.
        unsafe { CStr::from_ptr(name.cast()) }.to_str().ok().map(str::to_owned)
    }

    /// Returns the variables that the modules have set for the session.
    pub fn environment(&self) -> Vec<(OsString, OsString)> {
        let mut variables = Vec::new();
        // SAFETY: the list is null, or strings up to a null pointer; it and they are ours to free.
        unsafe {
            let list = pam_getenvlist(self.handle);
            let mut next = list;
            while !next.is_null() && !(*next).is_null() {
                let mut parts = CStr::from_ptr(*next).to_bytes().splitn(2, |&byte| byte == b'=');
                if let (Some(name), Some(value)) = (parts.next(), parts.next()) {
                    variables.push((OsStr::from_bytes(name).to_owned(), OsStr::from_bytes(value).to_owned()));
                }
                libc::free((*next).cast());
                next = next.add(1);
            }
            libc::free(list.cast());
        }
        variables
    }

    fn call(&mut self, function: PamFunction, flags: c_int) -> Result<(), PamError> {
        // SAFETY: the handle is live, and each such function takes just it and flags.
        self.check_status(unsafe { function(self.handle, flags) })
    }

    fn check_status(&mut self, status: c_int) -> Result<(), PamError> {
        self.status = status;
        if status == SUCCESS { Ok(()) } else { Err(PamError(status)) }
    }
}

impl Drop for PamTransaction<'_> {
    fn drop(&mut self) {
        while let Some((function, flags)) = self.undo.pop() {
            if let Err(error) = self.call(function, flags) {
                tracing::warn!("PAM did not close a session cleanly: {error}");
            }
        }
        // SAFETY: the handle is live, and is not used again.
        unsafe { pam_end(self.handle, self.status) };
    }
}

fn c_string(text: &str) -> Result<CString, PamError> {
    CString::new(text).map_err(|_| PamError(BUF_ERR))
}

/// Records the delay after a failure. PAM calls this in place of sleeping.
unsafe extern "C" fn record_fail_delay(_status: c_int, microseconds: c_uint, data: *mut c_void) {
    // SAFETY: `data` is the conversation's, which lives as long as the handle.
    if let Some(conversation_data) = unsafe { data.cast::<ConversationData>().as_ref() } {
        conversation_data.delay.set(Duration::from_micros(microseconds.into()));
    }
}

/// Passes each of PAM's messages to the prompt handler, and gives PAM the answers. It is the conversation function.
unsafe extern "C" fn converse(
    count: c_int,
    messages: *const *const PamMessage,
    responses: *mut *mut PamResponse,
    data: *mut c_void,
) -> c_int {
    if !(1..=MAX_MESSAGES).contains(&count) || messages.is_null() || responses.is_null() {
        return CONV_ERR;
    }
    // SAFETY: `data` is what `PamTransaction::start` gave, and lives as long as the handle.
    let conversation_data = unsafe { &*data.cast::<ConversationData>() };
    // SAFETY: Linux-PAM passes an array of `count` pointers.
    let messages = unsafe { slice::from_raw_parts(messages, count as usize) };
    let mut answers = Vec::new();
    for &message in messages {
        // SAFETY: each pointer is null or leads to a message, whose text is null or a string.
        let Some(&PamMessage { style, text }) = (unsafe { message.as_ref() }) else { return CONV_ERR };
        // SAFETY: a message's text that is not null is a string.
        let text = if text.is_null() { c"" } else { unsafe { CStr::from_ptr(text) } };
        let (kind, is_question) = match style {
            PROMPT_ECHO_OFF => (AuthMessageType::Secret, true),
            PROMPT_ECHO_ON => (AuthMessageType::Visible, true),
            ERROR_MSG => (AuthMessageType::Error, false),
            TEXT_INFO => (AuthMessageType::Info, false),
            _ => return CONV_ERR,
        };
        let answer = (conversation_data.prompt)(kind, &text.to_string_lossy()).filter(|_| is_question);
        if is_question && answer.as_ref().is_none_or(|answer| answer.expose().contains('\0')) {
            return CONV_ERR;
        }
        answers.push(answer);
    }
    // SAFETY: the array has a zeroed entry for each answer, and `strndup` reads no more than the length it is given.
    // The module wipes and frees them all, and takes a null text as no answer.
    unsafe {
        let array = libc::calloc(answers.len(), size_of::<PamResponse>()).cast::<PamResponse>();
        if array.is_null() {
            return BUF_ERR;
        }
        for (index, answer) in answers.iter().enumerate() {
            if let Some(text) = answer.as_ref().map(SecretText::expose) {
                (*array.add(index)).text = libc::strndup(text.as_ptr().cast(), text.len());
            }
        }
        *responses = array;
    }
    SUCCESS
}
