//! The link's two threads. Either reads the socket; one that finds a frame shows it, and the other reads meanwhile.

use std::thread;
use std::time::{Duration, Instant};

use parking_lot::MutexGuard;
use wayray_protocol::wire::{CloseCode, FromGateway, Hello, Report};

use super::streams::Streams;
use super::{Front, Link, Loss, Notice, Paint, State, Status};

const WELCOME_PATIENCE: Duration = Duration::from_secs(10);

impl Link {
    pub(super) fn stay_connected(&self, front: &dyn Front) {
        while self.await_attempt(front) {
            let loss = self.connect(front).map_or_else(|loss| loss, |()| self.serve(front));
            tracing::info!("the link is down: {loss}");
            // Forgetting decodes nothing, so it cannot fail.
            let _ = front.paint(Paint::Forget);
            let mut state = self.state.lock();
            state.route.lost(&loss);
            if state.route.is_following() {
                state.life.handed_over(Instant::now());
            } else {
                state.life.lost(Instant::now(), loss);
            }
            front.notice(Notice::Status(state.life.status().clone()));
            self.changed.notify_all();
        }
    }

    /// False if there will be none.
    fn await_attempt(&self, front: &dyn Front) -> bool {
        let mut state = self.state.lock();
        while !state.leaving && !state.life.status().is_final() {
            match state.life.next_attempt() {
                Some(at) if at <= Instant::now() => {
                    front.notice(Notice::Status(state.life.status().clone()));
                    return true;
                }
                Some(at) => drop(self.changed.wait_until(&mut state, at)),
                None => self.changed.wait(&mut state),
            }
        }
        false
    }

    fn connect(&self, front: &dyn Front) -> Result<(), Loss> {
        let trusted = self.state.lock().trusted;
        let on_trying = || {
            let mut state = self.state.lock();
            if state.life.found() {
                front.notice(Notice::Status(state.life.status().clone()));
            }
        };
        let route = self.state.lock().route.clone();
        let opened = route.dial(&self.server, trusted, on_trying).and_then(Streams::open);
        let mut streams = opened.inspect_err(|_| self.state.lock().route.failed())?;
        self.waker.watch(&streams.quic).map_err(Loss::failed)?;
        let mut state = self.state.lock();
        let reconnecting = matches!(state.life.status(), Status::Reconnecting(_));
        let sound = Some(state.sound.devices);
        let hello = state.route.arrive(&streams.quic, Hello { reconnecting, sound, ..self.hello.clone() });
        for message in state.desk.greeting(hello) {
            streams.queue(message);
        }
        (state.streams, state.welcome_by) = (Some(streams), Some(Instant::now() + WELCOME_PATIENCE));
        self.flush(&mut state);
        Ok(())
    }

    /// Until the connection is lost.
    fn serve(&self, front: &dyn Front) -> Loss {
        thread::scope(|scope| {
            scope.spawn(|| self.work(front));
            self.work(front);
        });
        let mut state = self.state.lock();
        self.waker.wake_at(None);
        state.past = state.traffic();
        (state.report, state.reports_owed) = (Report::default(), 0);
        state.clipboard.leave();
        state.sound.leave();
        state.sound.tell(front);
        self.transferred.notify_all();
        let Some(mut streams) = state.streams.take() else { return Loss::Silent };
        let loss = streams.loss.take().unwrap_or(Loss::Silent);
        if let Loss::Protocol(cause) = &loss {
            streams.quic.close(CloseCode::Protocol, cause);
        }
        loss
    }

    fn work(&self, front: &dyn Front) {
        loop {
            self.waker.wait();
            let mut state = self.state.lock();
            self.receive(&mut state, front);
            self.tend_transfers(&mut state);
            self.tend_sound(&mut state, front);
            // For a lost connection this also wakes the other thread.
            self.flush(&mut state);
            if state.live_streams().is_none() {
                return;
            }
            if !state.painting {
                self.paint_all(&mut state, front);
            }
            // Input that is waiting for the lock goes before the next batch.
            MutexGuard::unlock_fair(state);
        }
    }

    fn receive(&self, state: &mut State, front: &dyn Front) {
        let now = Instant::now();
        let Some(streams) = &mut state.streams else { return };
        let messages = streams.receive(now);
        if let Err(error) = self.waker.watch_again(&streams.quic) {
            streams.fail(Loss::failed(error));
        }
        if !streams.inbox.is_welcomed() && state.welcome_by.is_some_and(|by| by <= now) {
            streams.fail(Loss::Silent);
        }
        if let Some(repeat) = state.desk.due_repeat(now) {
            streams.queue(repeat);
        }
        for message in messages {
            match message {
                FromGateway::Welcome(_) => {
                    state.welcome_by = None;
                    state.life.welcomed(now);
                    front.notice(Notice::Status(Status::Online));
                }
                FromGateway::Clipboard(offer) => state.clipboard.offered(offer),
                FromGateway::Recording(wanted) => state.sound.record(wanted),
                FromGateway::Cursor(cursor) => front.notice(Notice::Cursor(cursor)),
                FromGateway::Windows(windows) => front.notice(Notice::Windows(windows)),
                FromGateway::View(view) => {
                    front.notice(Notice::NewView(view.kind()));
                    state.sound.enter(&view);
                    let copy = state.clipboard.enter(&view);
                    self.transferred.notify_all();
                    state.desk.enter(view).into_iter().chain(copy).for_each(|answer| state.queue(answer));
                }
                FromGateway::Keyboard(keyboard) => {
                    state.desk.adopt(keyboard.clone());
                    front.notice(Notice::Keyboard(keyboard));
                }
                FromGateway::Group(group) => state.route.learn(&group, self.hello.instance),
                FromGateway::HandOver(hand_over) => {
                    let loss = state.route.follow(hand_over);
                    state.streams.iter_mut().for_each(|streams| streams.fail(loss.clone()));
                }
                FromGateway::Report(report) => {
                    (state.report, state.reports_owed) = (report, state.reports_owed.saturating_sub(1));
                    self.changed.notify_all();
                }
            }
        }
    }

    fn paint_all(&self, state: &mut MutexGuard<'_, State>, front: &dyn Front) {
        state.painting = true;
        while let Some(paint) = state.live_streams().and_then(|streams| streams.inbox.next_paint()) {
            if let Paint::Synced(id) = paint {
                state.desk.synced(id);
            }
            let painted = MutexGuard::unlocked(state, || front.paint(paint));
            if let Some(streams) = state.live_streams() {
                match painted {
                    Ok(()) => streams.read_pictures(),
                    Err(error) => streams.fail(Loss::protocol(error)),
                }
            }
            self.flush(state);
        }
        state.painting = false;
    }
}

impl State {
    fn live_streams(&mut self) -> Option<&mut Streams> {
        self.streams.as_mut().filter(|streams| streams.loss.is_none())
    }
}
