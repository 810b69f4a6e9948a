use std::mem::discriminant;
use std::sync::{Arc, Mutex, PoisonError};

use quinn::SendStream;
use tokio::sync::mpsc;
use wayray_protocol::wire::{self, FromGateway, GatewayMessage};

/// Above the pictures, so that control never waits behind pixels.
const PRIORITY: i32 = 1;

/// Writes the control stream. Each message states how something is now, so a newer one replaces an unsent one of its
/// kind, and a terminal that reads slowly costs no memory.
#[derive(Clone)]
pub struct Outbox {
    unsent: Arc<Mutex<Vec<FromGateway>>>,
    bell: mpsc::Sender<()>,
}

impl Outbox {
    pub fn new(mut stream: SendStream) -> Self {
        let (unsent, (bell, mut rung)) = (Arc::new(Mutex::new(Vec::new())), mpsc::channel(1));
        let shared = Arc::clone(&unsent);
        tokio::spawn(async move {
            stream.set_priority(PRIORITY).ok()?;
            while rung.recv().await.is_some() {
                let messages = std::mem::take(&mut *shared.lock().unwrap_or_else(PoisonError::into_inner));
                for message in messages {
                    stream.write_all(&wire::frame(&GatewayMessage::from(message))).await.ok()?;
                }
            }
            Some(())
        });
        Self { unsent, bell }
    }

    pub fn post(&self, message: FromGateway) {
        let mut unsent = self.unsent.lock().unwrap_or_else(PoisonError::into_inner);
        let is_of_old_view = |older: &FromGateway| {
            matches!(
                (&message, older),
                (
                    FromGateway::View(_),
                    FromGateway::Clipboard(_)
                        | FromGateway::Cursor(_)
                        | FromGateway::Recording(_)
                        | FromGateway::Windows(_)
                )
            )
        };
        unsent.retain(|older| discriminant(older) != discriminant(&message) && !is_of_old_view(older));
        unsent.push(message);
        // If it is full it has been rung already; if it is closed, the reader reports why.
        let _ = self.bell.try_send(());
    }
}
