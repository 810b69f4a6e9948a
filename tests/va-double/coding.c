/* What a GPU's video engine would do. */
#include "driver.h"

static bool open_encoder(struct context *context) {
    const VAEncSequenceParameterBufferH264 *sequence = &context->sequence;
    AVCodecContext *codec = context->codec = avcodec_alloc_context3(avcodec_find_encoder_by_name("libx264"));
    codec->width = sequence->picture_width_in_mbs * 16 - sequence->frame_crop_right_offset * 2;
    codec->height = sequence->picture_height_in_mbs * 16 - sequence->frame_crop_bottom_offset * 2;
    codec->pix_fmt = AV_PIX_FMT_NV12;
    codec->time_base = (AVRational){1, 30};
    /* Another profile than WayRay's own x264 settings give, so that a change of encoder is a real change. */
    AVDictionary *options = NULL;
    av_dict_parse_string(&options, "preset ultrafast,tune zerolatency,forced-idr 1,threads 1", " ", ",", 0);
    av_dict_set(&options, "x264-params", "keyint=infinite:ipratio=1:cabac=1", 0);
    av_dict_set_int(&options, "qp", context->encoding.pic_init_qp, 0);
    int status = avcodec_open2(codec, NULL, &options);
    av_dict_free(&options);
    return status == 0;
}

bool encode_picture(struct context *context, struct surface *source, VACodedBufferSegment *out) {
    if (!context->codec && !open_encoder(context))
        return false;
    AVFrame *frame = av_frame_alloc();
    AVPacket *packet = av_packet_alloc();
    frame->format = AV_PIX_FMT_NV12;
    frame->width = context->codec->width;
    frame->height = context->codec->height;
    frame->data[0] = source->pixels;
    frame->data[1] = source->pixels + source->pitch * source->height;
    frame->linesize[0] = frame->linesize[1] = source->pitch;
    frame->pts = context->pictures;
    frame->pict_type = context->encoding.pic_fields.bits.idr_pic_flag ? AV_PICTURE_TYPE_I : AV_PICTURE_TYPE_NONE;
    bool done = avcodec_send_frame(context->codec, frame) == 0 && avcodec_receive_packet(context->codec, packet) == 0;
    if (done) {
        *out = (VACodedBufferSegment){.size = packet->size, .buf = out + 1};
        memcpy(out->buf, packet->data, packet->size);
    }
    av_frame_free(&frame);
    av_packet_free(&packet);
    return done;
}

/* A driver is given parameter sets only as parsed fields, so they are written out again for libavcodec. */
struct bits {
    uint8_t bytes[64];
    unsigned count;
};

static void put(struct bits *bits, unsigned width, unsigned value) {
    for (; width--; bits->count++)
        bits->bytes[bits->count / 8] |= (value >> width & 1) << (7 - bits->count % 8);
}

static void put_unsigned(struct bits *bits, unsigned value) { put(bits, 2 * av_log2(value + 1) + 1, value + 1); }

static void put_signed(struct bits *bits, int value) { put_unsigned(bits, value > 0 ? 2 * value - 1 : -2 * value); }

static bool append(struct context *context, const uint8_t *nal, size_t length) {
    if (context->length + 3 + length > sizeof context->unit)
        return false;
    memcpy(context->unit + context->length, "\0\0\1", 3);
    memcpy(context->unit + context->length + 3, nal, length);
    context->length += 3 + length;
    return true;
}

static bool finish(struct context *context, struct bits *bits) {
    put(bits, 1, 1);
    return append(context, bits->bytes, (bits->count + 7) / 8);
}

static bool add_sequence_parameters(struct context *context) {
    const VAPictureParameterBufferH264 *picture = &context->decoding;
    struct bits bits = {0};
    put(&bits, 32, 0x67640033); /* High profile, level 5.1 */
    put(&bits, 8, 0xac);        /* set 0, 4:2:0, 8 bits, no bypass, no matrices */
    put_unsigned(&bits, picture->seq_fields.bits.log2_max_frame_num_minus4);
    put_unsigned(&bits, 2); /* pictures come in their order */
    put_unsigned(&bits, picture->num_ref_frames);
    put(&bits, 1, 0);
    put_unsigned(&bits, picture->picture_width_in_mbs_minus1);
    put_unsigned(&bits, picture->picture_height_in_mbs_minus1);
    put(&bits, 4, 0xc); /* frames only, 8x8 inference, no cropping, no usability information */
    return finish(context, &bits);
}

static bool add_picture_parameters(struct context *context) {
    const VAPictureParameterBufferH264 *picture = &context->decoding;
    struct bits bits = {0};
    put(&bits, 8, 0x68);
    put(&bits, 2, 3); /* set 0, of sequence 0 */
    put(&bits, 1, picture->pic_fields.bits.entropy_coding_mode_flag);
    put(&bits, 7, 0x38); /* no fields, one slice group, one reference each way, no weights */
    put_signed(&bits, picture->pic_init_qp_minus26);
    put_signed(&bits, picture->pic_init_qs_minus26);
    put_signed(&bits, picture->chroma_qp_index_offset);
    put(&bits, 1, picture->pic_fields.bits.deblocking_filter_control_present_flag);
    put(&bits, 2, 0); /* no constrained intra, no redundant pictures */
    put(&bits, 1, picture->pic_fields.bits.transform_8x8_mode_flag);
    put(&bits, 1, 0); /* no matrices */
    put_signed(&bits, picture->second_chroma_qp_index_offset);
    return finish(context, &bits);
}

bool add_slice(struct context *context, const uint8_t *slice, size_t length) {
    bool headed = context->length > 0 || (add_sequence_parameters(context) && add_picture_parameters(context));
    return headed && append(context, slice, length);
}

static void store(const AVFrame *frame, struct surface *target) {
    for (int y = 0; y < frame->height; y++)
        memcpy(target->pixels + y * target->pitch, frame->data[0] + y * frame->linesize[0], frame->width);
    for (int y = 0; y < frame->height / 2; y++) {
        uint8_t *row = target->pixels + (target->height + y) * target->pitch;
        for (int x = 0; x < frame->width; x++)
            row[x] = frame->data[1 + x % 2][y * frame->linesize[1 + x % 2] + x / 2];
    }
}

bool decode_picture(struct context *context, struct surface *target) {
    if (!context->codec) {
        context->codec = avcodec_alloc_context3(avcodec_find_decoder_by_name("h264"));
        context->codec->flags |= AV_CODEC_FLAG_LOW_DELAY;
        if (avcodec_open2(context->codec, NULL, NULL) < 0)
            return false;
    }
    AVPacket packet = {.data = context->unit, .size = context->length};
    AVFrame *frame = av_frame_alloc();
    bool done = avcodec_send_packet(context->codec, &packet) == 0 && avcodec_receive_frame(context->codec, frame) == 0;
    if (done)
        store(frame, target);
    av_frame_free(&frame);
    return done;
}
