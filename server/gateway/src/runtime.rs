//! The gateway's threads. One serves every socket, so that input crosses no thread. Encoding runs on others, at a
//! lower priority.

use std::io;

use tokio::runtime::{Builder, Runtime};

const ENCODER_NICENESS: i32 = 4;

pub fn build() -> io::Result<Runtime> {
    wayray_host::heap::return_large_blocks();
    Builder::new_current_thread()
        .enable_all()
        .thread_name("wayray-encoder")
        .max_blocking_threads(2 * std::thread::available_parallelism().map_or(1, usize::from))
        .on_thread_start(|| {
            // On Linux niceness belongs to a thread. If it is refused, encoding only competes on equal terms.
            let _ = rustix::process::nice(ENCODER_NICENESS);
        })
        .build()
}
