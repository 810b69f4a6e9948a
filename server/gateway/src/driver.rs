//! The one loop that drives each attachment, and each terminal that shows no session.
//!
//! Each has a task of its own, so an event costs the same however many desktops are idle. The task handles one event
//! and then transmits, so a key or a frame reaches the other side in the wake-up that brought it. Anyone else reaches
//! the value through [`Driver::update`], which transmits too, and then has the task poll again. Nothing that a change
//! sets free is therefore left waiting.

use std::cell::{Ref, RefCell};
use std::future::poll_fn;
use std::rc::{Rc, Weak};
use std::task::{Context, Poll, Waker, ready};

use tokio::task::{AbortHandle, coop};
use wayray_host::tab_socket::TabError;
use wayray_protocol::login::link::TerminalId;

use crate::close_reason::CloseReason;
use crate::roaming::{RoamingEvent, SessionId};

/// Something that a terminal or a session has done, and that concerns more than the two.
pub enum HubEvent {
    /// Someone has used this terminal's keyboard or pointer.
    Activity(TerminalId),
    Roaming(RoamingEvent),
    Failed(PeerFailure),
}

/// A terminal or a session that is of no more use, and that the hub must remove.
pub enum PeerFailure {
    Terminal(TerminalId, CloseReason),
    Session(SessionId, TabError),
}

/// Something that a [`Driver`] can drive.
pub trait Drive {
    /// Waits for one message, timer or finished job, and applies it.
    fn poll_event(&mut self, context: &mut Context<'_>) -> Poll<Result<Option<HubEvent>, PeerFailure>>;

    /// Passes on all the input and pictures that can move, without waiting. It follows every event and every update.
    fn transmit(&mut self) -> Result<(), PeerFailure>;

    /// Writes to the terminals' control streams. It comes last before the task yields, so that of a burst of messages
    /// of one kind only the newest is sent.
    fn flush(&mut self, context: &mut Context<'_>);
}

/// Owns a value, and the task that drives it. Dropping it drops the value at once, and ends the task.
pub struct Driver<T> {
    shared: Rc<RefCell<Driven<T>>>,
    _task: AbortOnDrop,
}

/// The part of a [`Driver`] that it shares with its task.
struct Driven<T> {
    value: T,
    /// The task's waker, once the task has run.
    waker: Option<Waker>,
}

struct AbortOnDrop(AbortHandle);

impl Drop for AbortOnDrop {
    fn drop(&mut self) {
        self.0.abort();
    }
}

impl<T: Drive + 'static> Driver<T> {
    /// Starts to drive `value` on this thread. `report` gets each event for the hub; it may use or drop the driver, and
    /// after a failure it must remove the peer that has failed.
    pub fn spawn(value: T, report: impl Fn(HubEvent) + 'static) -> Self {
        let shared = Rc::new(RefCell::new(Driven { value, waker: None }));
        let weak = Rc::downgrade(&shared);
        let task = tokio::task::spawn_local(poll_fn(move |context| {
            while drive_once(&weak, &report, context).is_ready() {}
            let Some(shared) = weak.upgrade() else { return Poll::Ready(()) };
            let mut driven = shared.borrow_mut();
            driven.value.flush(context);
            driven.waker.get_or_insert_with(|| context.waker().clone());
            Poll::Pending
        }));
        Self { shared, _task: AbortOnDrop(task.abort_handle()) }
    }

    /// Changes the value and transmits. It returns the result of `change`, and any failure to transmit.
    pub fn update<R>(&self, change: impl FnOnce(&mut T) -> R) -> (R, Option<PeerFailure>) {
        let mut driven = self.shared.borrow_mut();
        let result = change(&mut driven.value);
        let failure = driven.value.transmit().err();
        if let Some(waker) = &driven.waker {
            waker.wake_by_ref();
        }
        (result, failure)
    }

    pub fn get(&self) -> Ref<'_, T> {
        Ref::map(self.shared.borrow(), |driven| &driven.value)
    }

    /// Ends the task, and returns the value. It returns `None` only if called from within the value's own methods.
    pub fn into_inner(self) -> Option<T> {
        Some(Rc::into_inner(self.shared)?.into_inner().value)
    }
}

/// Handles one event. It returns `Pending` if there is none, if the task has had its share of the thread, or if the
/// value has gone.
fn drive_once<T: Drive>(
    shared: &Weak<RefCell<Driven<T>>>,
    report: &impl Fn(HubEvent),
    context: &mut Context<'_>,
) -> Poll<()> {
    // A peer that never pauses must not keep the thread from the others.
    let budget = ready!(coop::poll_proceed(context));
    // The value is let go before anything is reported, since the hub may change it, move it or drop it.
    let (event, failure) = {
        let Some(shared) = shared.upgrade() else { return Poll::Pending };
        let value = &mut shared.borrow_mut().value;
        match ready!(value.poll_event(context)) {
            Ok(event) => (event, value.transmit().err()),
            Err(failure) => (None, Some(failure)),
        }
    };
    budget.made_progress();
    if let Some(event) = event {
        report(event);
    }
    if let Some(failure) = failure {
        report(HubEvent::Failed(failure));
    }
    Poll::Ready(())
}

#[cfg(test)]
mod tests {
    use tokio::sync::mpsc;
    use tokio::task::LocalSet;

    use super::*;

    /// Reports activity at one terminal so many times, and counts its transmissions.
    struct Counter {
        terminal: TerminalId,
        events_left: u32,
        transmissions: u32,
    }

    impl Drive for Counter {
        fn poll_event(&mut self, _: &mut Context<'_>) -> Poll<Result<Option<HubEvent>, PeerFailure>> {
            if self.events_left == 0 {
                return Poll::Pending;
            }
            self.events_left -= 1;
            Poll::Ready(Ok(Some(HubEvent::Activity(self.terminal))))
        }

        fn transmit(&mut self) -> Result<(), PeerFailure> {
            self.transmissions += 1;
            Ok(())
        }

        fn flush(&mut self, _: &mut Context<'_>) {}
    }

    fn spawn(terminal: TerminalId, events_left: u32, reports: mpsc::UnboundedSender<TerminalId>) -> Driver<Counter> {
        Driver::spawn(Counter { terminal, events_left, transmissions: 0 }, move |event| {
            if let HubEvent::Activity(terminal) = event {
                reports.send(terminal).unwrap();
            }
        })
    }

    #[tokio::test]
    async fn an_update_transmits_at_once_and_has_the_value_polled_again() {
        let test = async {
            let (sender, mut reports) = mpsc::unbounded_channel();
            let driver = spawn(1, 1, sender);
            assert_eq!(reports.recv().await, Some(1));
            driver.update(|counter| counter.events_left = 1);
            assert_eq!(driver.get().transmissions, 2);
            assert_eq!(reports.recv().await, Some(1));
            assert_eq!(driver.into_inner().unwrap().transmissions, 3);
            assert_eq!(reports.recv().await, None);
        };
        LocalSet::new().run_until(test).await;
    }

    #[tokio::test]
    async fn a_flood_keeps_no_other_task_waiting() {
        let test = async {
            let (sender, mut reports) = mpsc::unbounded_channel();
            let flood = spawn(1, 1_000_000, sender.clone());
            let _quiet = spawn(2, 1, sender);
            let mut reports_before = 0;
            while reports.recv().await != Some(2) {
                reports_before += 1;
            }
            assert!(reports_before < 1_000 && flood.get().events_left > 0);
        };
        LocalSet::new().run_until(test).await;
    }
}
