//! The names that release 0.1 gave to items which have since been renamed.

use std::time::Instant;

use crate::{EncodeError, EncodeInput, Encoded, Encoder, PictureAllocator, PictureView, PixelCounts};

/// The old name of [`PictureAllocator`].
#[deprecated(note = "renamed to `PictureAllocator`")]
pub type NewPicture = PictureAllocator;

/// The old name of [`EncodeInput`].
#[deprecated(note = "renamed to `EncodeInput`")]
pub type Source<'a> = EncodeInput<'a>;

/// The old name of [`PixelCounts`].
#[deprecated(note = "renamed to `PixelCounts`")]
pub type Tally = PixelCounts;

/// The old name of [`PictureView`].
#[deprecated(note = "renamed to `PictureView`")]
pub type View<'a> = PictureView<'a>;

impl Encoder {
    /// Calls [`Self::next_timeout`].
    #[deprecated(note = "renamed to `next_timeout`")]
    pub fn next_chore(&self) -> Option<Instant> {
        self.next_timeout()
    }

    /// Calls [`Self::handle_timeout`].
    #[deprecated(note = "renamed to `handle_timeout`")]
    pub fn tidy(
        &mut self,
        picture: PictureView<'_>,
        bytes: usize,
        now: Instant,
    ) -> Result<Option<Encoded>, EncodeError> {
        self.handle_timeout(picture, bytes, now)
    }
}

/// The old names in [`crate::video`].
pub(crate) mod video {
    /// The old name of [`VideoBackend`](crate::video::VideoBackend).
    #[deprecated(note = "renamed to `VideoBackend`")]
    pub use crate::video::VideoBackend as Video;
}

#[cfg(test)]
#[allow(deprecated, reason = "the old names are what is tested")]
mod tests {
    use std::sync::Arc;
    use std::time::Instant;

    use crate::video::{Video, VideoDecoder, VideoEncoder, VideoError};
    use crate::{Budget, Decoder, Encoder, NewPicture, Picture, Source, Tally, View};

    struct NoVideo;

    impl Video for NoVideo {
        fn encoder(&self, _: u32, _: u32) -> Result<Box<dyn VideoEncoder>, VideoError> {
            Err(VideoError("none".into()))
        }

        fn decoder(&self, _: u32, _: u32) -> Result<Box<dyn VideoDecoder>, VideoError> {
            Err(VideoError("none".into()))
        }
    }

    #[test]
    fn the_names_of_release_0_1_still_work() {
        let now = Instant::now();
        let video: Arc<dyn Video> = Arc::new(NoVideo);
        let mut encoder = Encoder::new(2, 1, Some(video)).unwrap();
        let picture = View::new(&[1, 2], 2, 1).unwrap();
        let source = Source { picture, previous: None, damage: &[] };
        let frame = encoder.encode(source, Budget { quantizer: 24, lossless_bytes: 0 }, now).unwrap().unwrap();
        assert_eq!(frame.tally, Tally { text: 2, ..Tally::default() });
        assert_eq!(encoder.next_chore(), None);
        assert!(encoder.tidy(picture, 1000, now).unwrap().is_none());

        let new_picture: NewPicture = Arc::new(Picture::black);
        let mut decoder = Decoder::with_pictures(None, new_picture);
        decoder.decode(&frame.data).unwrap();
        assert_eq!(decoder.picture().pixels(), [1, 2]);
    }
}
