#include "storage/import/formats/common/scanner.h"

#define BUFFER_BYTES (LINES_BLOCK + 16)
#define LOOKAHEAD (SCANNER_LONGEST_FIELD + 8)

static void stop(struct scanner *scanner)
{
    scanner->failed = scanner->drained = true;
    scanner->at = scanner->end = scanner->buffer;
    scanner->safe = scanner->end + 1;
    *scanner->buffer = '\n';
}

void scanner_refill(struct scanner *scanner)
{
    if (scanner->drained) {
        return;
    }
    char *buffer = scanner->buffer;
    size_t length = (size_t)(scanner->end - scanner->at);
    size_t count;
    memmove(buffer, scanner->at, length);
    if (!lines_read_bytes(scanner->lines, buffer + length, LINES_BLOCK - length, &count,
                          &scanner->failure)) {
        stop(scanner);
        return;
    }
    length += count;
    scanner->drained = length < LINES_BLOCK;
    if (scanner->drained && length > 0 && buffer[length - 1] != '\n') {
        buffer[length++] = '\n';
        scanner->lines->lacks_final_newline = true;
    }
    buffer[length] = '\n';
    scanner->at = buffer;
    scanner->end = buffer + length;
    scanner->safe = scanner->drained ? scanner->end + 1 : scanner->end - LOOKAHEAD;
}

bool scanner_refuse_length(struct scanner *scanner)
{
    edge_sink_refuse(scanner->sink, "a field is longer than 65535 bytes; is this a graph file?");
    scanner->failure = scanner->sink->error;
    stop(scanner);
    return false;
}

bool scanner_next_line(struct scanner *scanner)
{
    while (*scanner->at != '\n' || scanner->at == scanner->end) {
        if (scanner->at == scanner->end && scanner->drained) {
            return false;
        }
        scanner->at = rawmemchr(scanner->at, '\n');
        if (scanner->at == scanner->end) {
            scanner_refill(scanner);
        }
    }
    if (++scanner->at >= scanner->safe) {
        scanner_refill(scanner);
    }
    bool more = scanner->at < scanner->end;
    scanner->sink->line += more;
    return more;
}

bool scanner_skip_past(struct scanner *scanner, char mark)
{
    for (char next; (next = scanner_peek(scanner)) != mark;) {
        if (next != '\n') {
            scanner->at++;
        } else if (!scanner_next_line(scanner)) {
            return false;
        }
    }
    scanner->at++;
    return true;
}

bool scanner_find_row(struct scanner *scanner, const char *comments)
{
    for (char next; (next = scanner_peek(scanner)) == '\n' || (next && strchr(comments, next));) {
        if (!scanner_next_line(scanner)) {
            return false;
        }
    }
    return true;
}

bool scanner_run(struct lines *lines, struct edge_sink *sink, scanner_work *work, void *context)
{
    char *buffer = workspace_map(sink->space, BUFFER_BYTES, &sink->error);
    if (!buffer) {
        return false;
    }
    struct scanner scanner = {
        .sink = sink, .at = buffer, .end = buffer, .lines = lines, .buffer = buffer};
    sink->line = 1;
    scanner_refill(&scanner);
    bool ok = work(context, &scanner);
    if (scanner.failed) {
        sink->error = scanner.failure;
        sink->needs_text = false;
    }
    workspace_unmap(sink->space, buffer);
    return ok && !scanner.failed;
}

struct prescan {
    scanner_work *work;
    void *context;
};

static bool run_prescan(void *context, struct lines *lines, struct edge_sink *sink)
{
    const struct prescan *prescan = context;
    return scanner_run(lines, sink, prescan->work, prescan->context);
}

bool scanner_prescan(const struct import_sample *sample, scanner_work *work, void *context,
                     struct error *error)
{
    return parsing_prescan(sample, run_prescan, &(struct prescan){work, context}, error);
}
