//! Streams of 16-bit stereo samples, to and from PipeWire.

use std::io::Cursor;

use pipewire::buffer::Buffer;
use pipewire::properties::{PropertiesBox, properties};
use pipewire::spa::param::audio::{AudioFormat, AudioInfoRaw, MAX_CHANNELS};
use pipewire::spa::pod::serialize::PodSerializer;
use pipewire::spa::pod::{Object, Pod, Value};
use pipewire::spa::sys;
use pipewire::spa::utils::Direction;
use pipewire::stream::{StreamFlags, StreamListener, StreamRc, StreamState};
use wayray_protocol::sound::{FRAME_SAMPLES, SAMPLES_PER_SECOND, Sample};

use crate::{Daemon, Error, IS_BEFORE_1_4};

/// The role of a stream in PipeWire's graph, which decides what it is linked to.
#[derive(Clone, Copy)]
pub enum StreamRole<'a> {
    /// An ordinary program's stream, which plays to the default speaker or records from the default microphone.
    Program,
    /// A stream that plays to one sink, and to no other.
    Primer {
        /// The name of the sink.
        sink: &'a str,
    },
    /// A stream that is itself a desktop's sink or source.
    Device {
        /// The name of the node.
        name: &'a str,
        /// The desktop's Wayland display.
        display: &'a str,
    },
}

/// A stream in PipeWire, which ends when it is dropped.
///
/// Its samples are handled on PipeWire's real-time thread, so its callback must never wait.
pub struct Stream {
    _listener: StreamListener<()>,
    stream: StreamRc,
}

impl Stream {
    /// Opens a stream that gives sound to PipeWire. `fill` is called to fill each buffer.
    pub fn output(
        daemon: &Daemon,
        role: StreamRole<'_>,
        mut fill: impl FnMut(&mut [Sample]) + Send + 'static,
    ) -> Result<Self, Error> {
        Self::open(daemon, role, Direction::Output, move |stream| {
            if let Some(buffer) = stream.dequeue_buffer() {
                write(buffer, &mut fill);
            }
        })
    }

    /// Opens a stream that takes sound from PipeWire. `take` is called with the samples of each buffer.
    pub fn input(
        daemon: &Daemon,
        role: StreamRole<'_>,
        mut take: impl FnMut(&[Sample]) + Send + 'static,
    ) -> Result<Self, Error> {
        Self::open(daemon, role, Direction::Input, move |stream| {
            while let Some(buffer) = stream.dequeue_buffer() {
                read(buffer, &mut take);
            }
        })
    }

    /// Opens a stream that plays silence to `sink`, to make it run for the first time.
    ///
    /// Until a sink has run, PipeWire 1.4 reports no change of its volume. Returns `None` for an older PipeWire.
    pub fn primer(daemon: &Daemon, sink: &str) -> Result<Option<Self>, Error> {
        if IS_BEFORE_1_4 {
            return Ok(None);
        }
        Self::output(daemon, StreamRole::Primer { sink }, |samples| samples.fill(Sample::default())).map(Some)
    }

    /// Returns whether samples are flowing.
    pub fn is_running(&self) -> bool {
        self.stream.state() == StreamState::Streaming
    }

    /// Returns an error if the stream has failed, or has been removed.
    pub fn check(&self) -> Result<(), Error> {
        match self.stream.state() {
            StreamState::Error(cause) => Err(Error::Refused(cause)),
            StreamState::Unconnected => Err(Error::Refused("the stream was removed".into())),
            _ => Ok(()),
        }
    }

    pub(crate) fn node_id(&self) -> u32 {
        self.stream.node_id()
    }

    /// Creates and connects a stream, whose `process` runs on the real-time thread in each cycle.
    fn open(
        daemon: &Daemon,
        role: StreamRole<'_>,
        direction: Direction,
        mut process: impl FnMut(&pipewire::stream::Stream) + Send + 'static,
    ) -> Result<Self, Error> {
        let stream = StreamRc::new(daemon.core.clone(), "WayRay", stream_properties(role, direction))?;
        let listener = stream.add_local_listener::<()>().process(move |stream, ()| process(stream)).register()?;
        let mut flags = StreamFlags::MAP_BUFFERS | StreamFlags::RT_PROCESS;
        flags.set(StreamFlags::AUTOCONNECT, !matches!(role, StreamRole::Device { .. }));
        let format = format_pod().unwrap_or_default();
        let format = Pod::from_bytes(&format).ok_or_else(|| Error::Refused("the format is not understood".into()))?;
        stream.connect(direction, None, flags, &mut [format])?;
        Ok(Self { _listener: listener, stream })
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        // The real-time thread must be out of the listener before that is freed.
        let _ = self.stream.disconnect();
    }
}

fn stream_properties(role: StreamRole<'_>, direction: Direction) -> PropertiesBox {
    let is_output = direction == Direction::Output;
    let mut properties = properties! { "media.type" => "Audio", "application.name" => "WayRay" };
    match role {
        StreamRole::Program => {
            properties.insert("node.name", "WayRay");
            properties.insert("media.category", if is_output { "Playback" } else { "Capture" });
            properties.insert("node.latency", format!("256/{SAMPLES_PER_SECOND}"));
        }
        StreamRole::Primer { sink } => {
            properties.insert("target.object", sink);
            properties.insert("node.dont-fallback", "true");
            // WirePlumber may learn of the sink only after this.
            properties.insert("node.linger", "true");
        }
        StreamRole::Device { name, display } => {
            properties.insert("media.class", if is_output { "Audio/Source" } else { "Audio/Sink" });
            properties.insert("node.name", name);
            // `PIPEWIRE_NODE` can name only one target for playing and recording, and this lets it find both.
            properties.insert("object.path", display);
            properties.insert("node.description", if is_output { "WayRay microphone" } else { "WayRay speaker" });
            // Without these, a mixer shows 0% until something has played.
            properties.insert("audio.channels", "2");
            properties.insert("audio.position", "[ FL FR ]");
            // Both rank below every real device, and the source above the sink's monitor.
            properties.insert("priority.session", if is_output { "1" } else { "0" });
            // PipeWire's timer drives it, so that a sound card of the server keeps its own pace.
            properties.insert("node.group", "pipewire.dummy");
            // In a virtual machine PipeWire would not go below 21 ms for a mere request.
            properties.insert("node.force-quantum", FRAME_SAMPLES.to_string());
        }
    }
    properties
}

/// Returns WayRay's one sample format, serialised as a SPA pod.
fn format_pod() -> Option<Vec<u8>> {
    let mut info = AudioInfoRaw::new();
    let mut position = [0; MAX_CHANNELS];
    position[..2].copy_from_slice(&[sys::SPA_AUDIO_CHANNEL_FL, sys::SPA_AUDIO_CHANNEL_FR]);
    info.set_format(if cfg!(target_endian = "little") { AudioFormat::S16LE } else { AudioFormat::S16BE });
    info.set_rate(SAMPLES_PER_SECOND as u32);
    info.set_channels(2);
    info.set_position(position);
    let object = Object { type_: sys::SPA_TYPE_OBJECT_Format, id: sys::SPA_PARAM_EnumFormat, properties: info.into() };
    let (cursor, _) = PodSerializer::serialize(Cursor::new(Vec::new()), &Value::Object(object)).ok()?;
    Some(cursor.into_inner())
}

/// Has `fill` write as many samples as `buffer` asks for and holds. Returns `None` if the buffer is unusable.
fn write(mut buffer: Buffer<'_>, fill: &mut impl FnMut(&mut [Sample])) -> Option<()> {
    let wanted = match buffer.requested() as usize {
        0 => FRAME_SAMPLES,
        requested => requested,
    };
    let data = buffer.datas_mut().first_mut()?;
    let bytes = data.data()?;
    let length = wanted.min(bytes.len() / size_of::<Sample>()) * size_of::<Sample>();
    fill(bytemuck::try_cast_slice_mut(&mut bytes[..length]).ok()?);
    let chunk = data.chunk_mut();
    *chunk.offset_mut() = 0;
    *chunk.stride_mut() = size_of::<Sample>() as i32;
    *chunk.size_mut() = length as u32;
    Some(())
}

/// Passes the samples of `buffer` to `take`. Returns `None` if the buffer is unusable.
fn read(mut buffer: Buffer<'_>, take: &mut impl FnMut(&[Sample])) -> Option<()> {
    let data = buffer.datas_mut().first_mut()?;
    let offset = data.chunk().offset() as usize;
    let length = data.chunk().size() as usize;
    let bytes = data.data()?.get(offset..)?.get(..length)?;
    take(bytemuck::try_cast_slice(bytes).ok()?);
    Some(())
}
