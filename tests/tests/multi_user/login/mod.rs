//! Logging in and out, with real users and real PAM.

mod conversation;
mod environment;
mod lifetime;
mod logind;
mod pam_stages;
mod privileges;
mod refusals;
