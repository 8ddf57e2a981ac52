#include "storage/import/text/input_stream.h"

/* How far past a fault to look for damage. A typing error should not wait for a huge file. */
#define DAMAGE_REACH (64 * MIB)

struct source {
    struct workspace *space;
    struct source_record *record;
    struct inflow *inflow;
    struct transcoder *transcoder; /* NULL if the input is raw */
    struct transcoder_findings findings;
};

static bool start_text(struct source *source, const char *name, struct error *error)
{
    size_t size;
    const char *head = inflow_head(source->inflow, &size);
    if (!signature_check(name, head, size, error)) {
        return false;
    }
    source->transcoder =
        transcoder_open(source->space, source->inflow, name, &source->findings, error);
    return source->transcoder != NULL;
}

struct source *source_open(struct workspace *space, const struct import_input *input, bool raw,
                           struct error *error)
{
    struct source *source = workspace_map(space, sizeof *source, error);
    if (!source) {
        return NULL;
    }
    source->space = space;
    source->record = input->record;
    source->inflow = inflow_open(space, &input->record->file, error);
    if (!source->inflow || (!raw && !start_text(source, input->name, error))) {
        source_close(source);
        return NULL;
    }
    return source;
}

void source_close(struct source *source)
{
    if (!source) {
        return;
    }
    struct source_record *record = source->record;
    if (source->inflow && inflow_position(source->inflow) >= record->length) {
        record->length = inflow_position(source->inflow);
        record->text = source->findings;
    }
    transcoder_close(source->transcoder);
    inflow_close(source->inflow);
    workspace_unmap(source->space, source);
}

bool source_read(struct source *source, char *bytes, size_t size, size_t *count,
                 struct error *error)
{
    struct inflow *inflow = source->inflow;
    if (!(source->transcoder ? transcoder_read(source->transcoder, bytes, size, count, error)
                             : inflow_read(inflow, bytes, size, count, error))) {
        return false;
    }
    /* A plain file that is too long is refused at once. */
    bool plain = inflow_compression(inflow, 0) == SIGNATURE_NONE;
    uint64_t length = plain ? inflow_size(inflow) : inflow_position(inflow);
    return inflow_check_limits(inflow, source->record->file.before + length, error);
}

void source_report_progress(const struct source *source)
{
    inflow_report_progress(source->inflow);
}

void source_blame_damage(struct workspace *space, const struct import_input *input,
                         struct error *error)
{
    struct error damage = {0};
    const struct source_record *record = input->record;
    struct inflow *inflow = inflow_open(space, &record->file, &damage);
    if (inflow && !inflow_verify(inflow, record->length + DAMAGE_REACH, &damage) &&
        damage.kind == ERROR_INVALID) {
        *error = damage;
    }
    inflow_close(inflow);
}
