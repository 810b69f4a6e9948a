//! Decides whether a person may have a session.

use std::time::Duration;

use super::orders::{Admission, Person, Refusal, Stage};
use super::pam::{Asker, Pam};
use crate::account::Account;

/// A new password is easily mistyped, or too weak.
const PASSWORD_CHANGE_TRIES: usize = 3;

pub fn admit<'a>(admission: &Admission, ask: Asker<'a>) -> Result<(Pam<'a>, Account, Person), Refusal> {
    let refuse = |(stage, cause), delay| {
        let user = Account::find(&admission.name).ok().map(|account| account.name);
        Refusal { stage, cause, user, delay }
    };
    let mut pam = Pam::start(&admission.service, &admission.name, &admission.remote_host, ask)
        .map_err(|error| refuse((Stage::Auth, error.to_string()), Duration::ZERO))?;
    let account = run_stages(&mut pam, admission).map_err(|failure| refuse(failure, pam.failure_delay()))?;
    let groups = admission.groups.iter().filter(|group| account.is_in(group)).cloned().collect();
    let person = Person { name: account.name.clone(), uid: account.uid, groups };
    Ok((pam, account, person))
}

fn run_stages(pam: &mut Pam<'_>, admission: &Admission) -> Result<Account, (Stage, String)> {
    if admission.authenticate {
        pam.authenticate().map_err(|error| (Stage::Auth, error.to_string()))?;
    }
    // Before the account stage, whose messages would tell that the password of a barred account is right.
    allowed_account(pam, admission)?;
    match pam.check_account() {
        Err(error) if error.is_expired_password() && admission.authenticate => {
            let retry = |outcome: Result<(), _>, _| outcome.or_else(|_| pam.change_expired_password());
            (0..PASSWORD_CHANGE_TRIES).fold(Err(error), retry).map_err(|error| (Stage::Password, error.to_string()))?;
            // Debian's stack stops at an expired password, so later modules, such as pam_access, have not been asked.
            // Some modules remember the expiry for the whole transaction.
            if let Some(error) = pam.check_account().err().filter(|error| !error.is_expired_password()) {
                return Err((Stage::Account, error.to_string()));
            }
        }
        outcome => outcome.map_err(|error| (Stage::Account, error.to_string()))?,
    }
    // Again, since a module of any stage may change the user.
    allowed_account(pam, admission)
}

fn allowed_account(pam: &Pam<'_>, admission: &Admission) -> Result<Account, (Stage, String)> {
    let refuse = |cause: &str| (Stage::Policy, cause.to_owned());
    let account = pam.user().and_then(|name| Account::find(&name).ok());
    let account = account.ok_or_else(|| refuse("the system has no such user"))?;
    if account.uid == 0 && !admission.allow_root {
        return Err(refuse("root may not log in; see allow_root"));
    }
    if admission.allow_groups.as_ref().is_some_and(|groups| !groups.iter().any(|group| account.is_in(group))) {
        return Err(refuse("the user is in none of allow_groups"));
    }
    Ok(account)
}
