#include "storage/import/text/input_stream.h"

/* How far past a fault to look for damage. A typing error should not wait for a huge file. */
#define DAMAGE_REACH (64 * MIB)

struct input_stream {
    struct workspace *space;
    struct input_record *record;
    struct byte_stream *byte_stream;
    struct transcoder *transcoder; /* NULL if the input is raw */
    struct transcoder_findings findings;
};

static bool start_text(struct input_stream *stream, const char *name, struct error *error)
{
    size_t size;
    const char *head = byte_stream_head(stream->byte_stream, &size);
    if (!signature_check(name, head, size, error)) {
        return false;
    }
    stream->transcoder =
        transcoder_open(stream->space, stream->byte_stream, name, &stream->findings, error);
    return stream->transcoder != NULL;
}

struct input_stream *input_stream_open(struct workspace *space, const struct import_input *input,
                                       bool raw, struct error *error)
{
    struct input_stream *stream = workspace_map(space, sizeof *stream, error);
    if (!stream) {
        return NULL;
    }
    stream->space = space;
    stream->record = input->record;
    stream->byte_stream = byte_stream_open(space, &input->record->file, error);
    if (!stream->byte_stream || (!raw && !start_text(stream, input->name, error))) {
        input_stream_close(stream);
        return NULL;
    }
    return stream;
}

void input_stream_close(struct input_stream *stream)
{
    if (!stream) {
        return;
    }
    struct input_record *record = stream->record;
    if (stream->byte_stream && byte_stream_position(stream->byte_stream) >= record->length) {
        record->length = byte_stream_position(stream->byte_stream);
        record->text = stream->findings;
    }
    transcoder_close(stream->transcoder);
    byte_stream_close(stream->byte_stream);
    workspace_unmap(stream->space, stream);
}

bool input_stream_read(struct input_stream *stream, char *bytes, size_t size, size_t *count,
                       struct error *error)
{
    struct byte_stream *byte_stream = stream->byte_stream;
    if (!(stream->transcoder ? transcoder_read(stream->transcoder, bytes, size, count, error)
                             : byte_stream_read(byte_stream, bytes, size, count, error))) {
        return false;
    }
    /* A plain file that is too long is refused at once. */
    bool plain = byte_stream_compression(byte_stream, 0) == SIGNATURE_NONE;
    uint64_t length = plain ? byte_stream_size(byte_stream) : byte_stream_position(byte_stream);
    return byte_stream_check_limits(byte_stream, stream->record->file.before + length, error);
}

void input_stream_report_progress(const struct input_stream *stream)
{
    byte_stream_report_progress(stream->byte_stream);
}

void input_stream_check_damage(struct workspace *space, const struct import_input *input,
                               struct error *error)
{
    struct error damage = {0};
    const struct input_record *record = input->record;
    struct byte_stream *byte_stream = byte_stream_open(space, &record->file, &damage);
    if (byte_stream && !byte_stream_verify(byte_stream, record->length + DAMAGE_REACH, &damage) &&
        damage.kind == ERROR_INVALID) {
        *error = damage;
    }
    byte_stream_close(byte_stream);
}
