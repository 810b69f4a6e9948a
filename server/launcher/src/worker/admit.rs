//! Runs PAM's stages and our own policy, to decide whether a user may have a session.

use std::time::Duration;

use super::messages::{AdmissionRequest, AdmittedUser, LoginRefusal, PamStage};
use super::pam::{PamError, PamTransaction, PromptHandler};
use crate::account::Account;

/// The number of tries at changing an expired password, since a new one is easily mistyped or too weak.
const PASSWORD_CHANGE_TRIES: usize = 3;

/// Returns the open transaction, the account and what the server is told of it, or else the reason for refusing.
pub fn admit<'a>(
    admission: &AdmissionRequest,
    prompt: PromptHandler<'a>,
) -> Result<(PamTransaction<'a>, Account, AdmittedUser), LoginRefusal> {
    let refuse = |(stage, cause), delay| {
        let user = Account::find(&admission.name).ok().map(|account| account.name);
        LoginRefusal { stage, cause, user, delay }
    };
    let mut pam = PamTransaction::start(&admission.service, &admission.name, &admission.remote_host, prompt)
        .map_err(|error| refuse((PamStage::Auth, error.to_string()), Duration::ZERO))?;
    let account = run_stages(&mut pam, admission).map_err(|failure| refuse(failure, pam.failure_delay()))?;
    let groups = admission.groups.iter().filter(|group| account.is_member_of(group)).cloned().collect();
    let user = AdmittedUser { name: account.name.clone(), uid: account.uid, groups };
    Ok((pam, account, user))
}

/// Returns the account that passed every stage, or else the stage that failed and its cause.
fn run_stages(pam: &mut PamTransaction<'_>, admission: &AdmissionRequest) -> Result<Account, (PamStage, String)> {
    if admission.authenticate {
        pam.authenticate().map_err(|error| (PamStage::Auth, error.to_string()))?;
    }
    // The policy comes before the account stage, whose messages would show that a barred account's password is right.
    allowed_account(pam, admission)?;
    match pam.check_account() {
        Err(error) if error.is_expired_password() && admission.authenticate => {
            change_expired_password(pam).map_err(|error| (PamStage::Password, error.to_string()))?;
            // Debian's stack stops at an expired password, so later modules, such as pam_access, have not been asked.
            // Some modules remember the expiry for the whole transaction.
            if let Err(error) = pam.check_account()
                && !error.is_expired_password()
            {
                return Err((PamStage::Account, error.to_string()));
            }
        }
        result => result.map_err(|error| (PamStage::Account, error.to_string()))?,
    }
    // The policy is checked again, since a module of any stage may change the user.
    allowed_account(pam, admission)
}

/// Has the user change their password, and returns the last error if every try fails.
fn change_expired_password(pam: &mut PamTransaction<'_>) -> Result<(), PamError> {
    let mut tries = 1;
    loop {
        let result = pam.change_expired_password();
        if result.is_ok() || tries == PASSWORD_CHANGE_TRIES {
            return result;
        }
        tries += 1;
    }
}

/// Returns the account of PAM's present user, if `allow_root` and `allow_groups` let it log in.
fn allowed_account(pam: &PamTransaction<'_>, admission: &AdmissionRequest) -> Result<Account, (PamStage, String)> {
    let refuse = |cause: &str| (PamStage::Policy, cause.to_owned());
    let account = pam.user().and_then(|name| Account::find(&name).ok());
    let account = account.ok_or_else(|| refuse("the system has no such user"))?;
    if account.uid == 0 && !admission.allow_root {
        return Err(refuse("root may not log in; see allow_root"));
    }
    if admission.allow_groups.as_ref().is_some_and(|groups| !groups.iter().any(|group| account.is_member_of(group))) {
        return Err(refuse("the user is in none of allow_groups"));
    }
    Ok(account)
}
