use wayray_codec::video::Video;
use wayray_codec::{Picture, Rect};
use wayray_h264::{Choice, H264};

#[test]
fn flat_colours_stay_true() {
    let video = H264::for_encoding(Choice::Software, None).unwrap();
    let (mut encoder, mut decoder) = (video.encoder(101, 67).unwrap(), video.decoder(101, 67).unwrap());
    for colour in [0, 0x101010, 0xebebeb, 0xffffff, 0xff0000, 0x00ff00, 0x0000ff, 0xffff00, 0x00ffff, 0xff00ff] {
        let (mut source, mut target, mut unit) = (Picture::black(101, 67), Picture::black(101, 67), Vec::new());
        source.fill(source.bounds(), colour);
        encoder.encode(source.view(), 20, &mut unit).unwrap();
        let clip = Rect::new(1, 1, 100, 66);
        decoder.decode(&unit, &mut target, source.bounds(), &[clip]).unwrap();
        for pixel in target.view().crop(clip).rows().flatten() {
            let near = (0..3).all(|channel| pixel.to_le_bytes()[channel].abs_diff(colour.to_le_bytes()[channel]) <= 3);
            assert!(near, "{colour:06x} became {pixel:06x}");
        }
    }
}
