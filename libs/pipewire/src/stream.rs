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

#[derive(Clone, Copy)]
pub enum Role<'a> {
    /// Plays to the default speaker, or records from the default microphone.
    Program,
    /// Plays to the sink of this name, and to no other.
    Primer { sink: &'a str },
    /// Is itself a source or a sink, of the desktop with this Wayland display.
    Device { name: &'a str, display: &'a str },
}

/// Its samples are handled on PipeWire's real-time thread, which must never wait.
pub struct Stream {
    _listener: StreamListener<()>,
    stream: StreamRc,
}

impl Stream {
    pub fn output(
        daemon: &Daemon,
        role: Role<'_>,
        mut fill: impl FnMut(&mut [Sample]) + Send + 'static,
    ) -> Result<Self, Error> {
        Self::open(daemon, role, Direction::Output, move |stream| {
            stream.dequeue_buffer().and_then(|buffer| write(buffer, &mut fill));
        })
    }

    pub fn input(
        daemon: &Daemon,
        role: Role<'_>,
        mut take: impl FnMut(&[Sample]) + Send + 'static,
    ) -> Result<Self, Error> {
        Self::open(daemon, role, Direction::Input, move |stream| {
            while let Some(buffer) = stream.dequeue_buffer() {
                read(buffer, &mut take);
            }
        })
    }

    /// Silence for a sink that has yet to run, since until then PipeWire 1.4 reports no change of its volume.
    pub fn primer(daemon: &Daemon, sink: &str) -> Result<Option<Self>, Error> {
        let open = || Self::output(daemon, Role::Primer { sink }, |samples| samples.fill(Sample::default()));
        (!IS_BEFORE_1_4).then(open).transpose()
    }

    pub fn is_running(&self) -> bool {
        self.stream.state() == StreamState::Streaming
    }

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

    fn open(
        daemon: &Daemon,
        role: Role<'_>,
        direction: Direction,
        mut process: impl FnMut(&pipewire::stream::Stream) + Send + 'static,
    ) -> Result<Self, Error> {
        let stream = StreamRc::new(daemon.core.clone(), "WayRay", properties(role, direction))?;
        let listener = stream.add_local_listener::<()>().process(move |stream, ()| process(stream)).register()?;
        let mut flags = StreamFlags::MAP_BUFFERS | StreamFlags::RT_PROCESS;
        flags.set(StreamFlags::AUTOCONNECT, !matches!(role, Role::Device { .. }));
        let format = format().unwrap_or_default();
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

fn properties(role: Role<'_>, direction: Direction) -> PropertiesBox {
    let is_output = direction == Direction::Output;
    let mut properties = properties! { "media.type" => "Audio", "application.name" => "WayRay" };
    match role {
        Role::Program => {
            properties.insert("node.name", "WayRay");
            properties.insert("media.category", if is_output { "Playback" } else { "Capture" });
            properties.insert("node.latency", format!("256/{SAMPLES_PER_SECOND}"));
        }
        Role::Primer { sink } => {
            properties.insert("target.object", sink);
            properties.insert("node.dont-fallback", "true");
            // WirePlumber may learn of the sink only after this.
            properties.insert("node.linger", "true");
        }
        Role::Device { name, display } => {
            properties.insert("media.class", if is_output { "Audio/Source" } else { "Audio/Sink" });
            properties.insert("node.name", name);
            // `PIPEWIRE_NODE` can name only one target for playing and recording, and this lets it find both.
            properties.insert("object.path", display);
            properties.insert("node.description", if is_output { "WayRay microphone" } else { "WayRay speaker" });
            // Without these, a mixer shows 0% until something has played.
            properties.insert("audio.channels", "2");
            properties.insert("audio.position", "[ FL FR ]");
            // Below every real device, and the source above the sink's monitor.
            properties.insert("priority.session", if is_output { "1" } else { "0" });
            // PipeWire's timer drives it, so that a sound card of the server keeps its own pace.
            properties.insert("node.group", "pipewire.dummy");
            // In a virtual machine PipeWire would not go below 21 ms for a mere request.
            properties.insert("node.force-quantum", FRAME_SAMPLES.to_string());
        }
    }
    properties
}

fn format() -> Option<Vec<u8>> {
    let (mut info, mut position) = (AudioInfoRaw::new(), [0; MAX_CHANNELS]);
    position[..2].copy_from_slice(&[sys::SPA_AUDIO_CHANNEL_FL, sys::SPA_AUDIO_CHANNEL_FR]);
    info.set_format(if cfg!(target_endian = "little") { AudioFormat::S16LE } else { AudioFormat::S16BE });
    info.set_rate(SAMPLES_PER_SECOND as u32);
    info.set_channels(2);
    info.set_position(position);
    let object = Object { type_: sys::SPA_TYPE_OBJECT_Format, id: sys::SPA_PARAM_EnumFormat, properties: info.into() };
    Some(PodSerializer::serialize(Cursor::new(Vec::new()), &Value::Object(object)).ok()?.0.into_inner())
}

fn write(mut buffer: Buffer<'_>, fill: &mut impl FnMut(&mut [Sample])) -> Option<()> {
    let wanted = Some(buffer.requested() as usize).filter(|&count| count > 0).unwrap_or(FRAME_SAMPLES);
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

fn read(mut buffer: Buffer<'_>, take: &mut impl FnMut(&[Sample])) -> Option<()> {
    let data = buffer.datas_mut().first_mut()?;
    let (offset, length) = (data.chunk().offset() as usize, data.chunk().size() as usize);
    take(bytemuck::try_cast_slice(data.data()?.get(offset..)?.get(..length)?).ok()?);
    Some(())
}
