/* UTF-8 goes from the byte stream straight to the caller's buffer. It is validated there only while
 * the encoding is in doubt: at the start of the text, and for as long as the text is pure ASCII.
 * After that a bad byte matters only in an id, where the edge sink finds it. ASCII is the same in
 * UTF-8 and Windows-1252, so the transcoder can switch to Windows-1252 at any point without redoing
 * earlier output. */
#include "storage/import/bytes/transcoder.h"

#include <errno.h>
#include <iconv.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#define CHUNK (64 * KIB)
#define ALWAYS_SCANNED MIB
#define LONGEST_UTF8 4
#define LEAST_ROOM 64 /* holds whatever one character becomes */
#define TAIL 256      /* CP/M pads with up to 128 end marks */
#define STRIDE 2048   /* bytes that are tested for ASCII at once */
#define END_MARK '\x1a'

enum fault {
    FAULT_NONE,
    FAULT_INVALID,
    FAULT_MIXED,
    FAULT_CUT,
};

struct transcoder {
    struct workspace *space;
    struct byte_stream *stream;
    const char *name;
    struct transcoder_findings *findings;

    bool converting;
    iconv_t converter;
    bool fell_back;   /* to Windows-1252, because the text is not valid UTF-8 */
    bool multibyte;   /* valid UTF-8 beyond ASCII has been seen */
    uint64_t line;    /* kept accurate only while an encoding fault can be found */
    enum fault fault; /* what is wrong at the first byte of `raw` */
    bool drained;     /* the byte stream has ended */
    bool ended;       /* the byte stream has ended, and all of it is decoded */

    size_t raw_size; /* read, but not yet decoded */
    char raw[CHUNK];
    size_t tail_size; /* decoded, but its meaning depends on what follows */
    char tail[TAIL];
    size_t ready_start; /* finished text, for reads too small to decode into */
    size_t ready_end;
    char ready[CHUNK];
};

static bool start_converting(struct transcoder *self, struct error *error)
{
    const struct charset *charset = &self->findings->charset;
    /* iconv would take an empty name for the locale's encoding, and a suffix such as //IGNORE as
     * permission to drop what it cannot read. Refuse both. */
    errno = EINVAL;
    if (*charset->name && !strchr(charset->name, '/')) {
        self->converter = iconv_open(CHARSET_UTF8, charset->name);
        self->converting = (intptr_t)self->converter != -1;
    }
    if (self->converting) {
        return true;
    }
    /* iconv_open also gives EINVAL when it lacks the memory to load a table. */
    if (errno != EINVAL || charset_usual_name(charset->name)) {
        return error_memory(error);
    }
    return error_set(error, ERROR_INVALID,
                     "%.200s: the encoding '%s' is unknown; give --encoding one of those that "
                     "'iconv -l' lists",
                     self->name, charset->name);
}

/* Returns the length of the whole strides of ASCII at the start of `text`, and counts their lines.
 * This is a hot loop: every byte of an ASCII input passes through it. */
static size_t skip_ascii(struct transcoder *self, const char *text, size_t size)
{
    typedef uint8_t lanes __attribute__((vector_size(16)));
    size_t at = 0;
    for (; size - at >= STRIDE; at += STRIDE) {
        lanes bits = {0};
        lanes feeds = {0};
#pragma GCC unroll 8
        for (size_t i = 0; i < STRIDE; i += sizeof(lanes)) {
            lanes some;
            memcpy(&some, text + at + i, sizeof some);
            bits |= some;
            feeds -= (lanes)(some == '\n');
        }
        uint8_t all_bits = 0;
        unsigned lines = 0;
        for (size_t i = 0; i < sizeof(lanes); i++) {
            all_bits |= bits[i];
            lines += feeds[i];
        }
        if (all_bits >= 0x80) {
            break;
        }
        self->line += lines;
    }
    return at;
}

/* The length of the valid UTF-8 at the start of `text`. */
static size_t scan(struct transcoder *self, const char *text, size_t size)
{
    for (size_t at = 0; at < size;) {
        at += skip_ascii(self, text + at, size - at);
        for (size_t end = MIN(at + STRIDE, size); at < end;) {
            size_t length = text[at] & 0x80 ? charset_utf8_length(text + at, size - at) : 1;
            if (length == 0) {
                return at;
            }
            self->line += text[at] == '\n';
            self->multibyte |= length > 1;
            at += length;
        }
    }
    return size;
}

static bool meet_bad_utf8(struct transcoder *self, struct error *error)
{
    struct charset *charset = &self->findings->charset;
    if (charset->evidence != CHARSET_UNKNOWN || self->multibyte) {
        self->fault = charset->evidence == CHARSET_UNKNOWN ? FAULT_MIXED : FAULT_INVALID;
        return true;
    }
    *charset = (struct charset){.evidence = CHARSET_GUESSED, .name = CHARSET_WESTERN};
    self->fell_back = true;
    return start_converting(self, error);
}

static bool pass_utf8(struct transcoder *self, char *out, size_t room, size_t *count,
                      struct error *error)
{
    enum charset_evidence evidence = self->findings->charset.evidence;
    bool in_doubt =
        (evidence != CHARSET_BINARY && byte_stream_position(self->stream) < ALWAYS_SCANNED) ||
        (evidence == CHARSET_UNKNOWN && !self->multibyte);
    size_t kept = self->raw_size;
    size_t wanted = (in_doubt ? MIN(room, CHUNK) : room) - kept;
    size_t got;
    memcpy(out, self->raw, kept);
    if (!byte_stream_read(self->stream, out + kept, wanted, &got, error)) {
        return false;
    }
    self->drained = got < wanted;
    *count = in_doubt ? scan(self, out, kept + got) : kept + got;
    self->raw_size = kept + got - *count;
    memcpy(self->raw, out + *count, self->raw_size);
    self->ended = self->drained && self->raw_size == 0;
    bool may_be_whole = self->raw_size == 0 || (self->raw_size < LONGEST_UTF8 && !self->drained);
    return may_be_whole || meet_bad_utf8(self, error);
}

/* How many bytes of `raw`, up to `most`, come before any valid multi-byte UTF-8 character. */
static size_t western_length(struct transcoder *self, size_t most)
{
    size_t end = MIN(most, self->raw_size - (self->drained ? 0 : LONGEST_UTF8 - 1));
    for (size_t at = 0; at < end; at++) {
        if ((self->raw[at] & 0x80) && charset_utf8_length(self->raw + at, self->raw_size - at)) {
            self->fault = at == 0 ? FAULT_MIXED : FAULT_NONE;
            return at;
        }
    }
    return end;
}

/* Returns how many raw bytes it has used. */
static size_t run_converter(struct transcoder *self, char *out, size_t room, size_t *count)
{
    char *from = self->raw;
    char *to = out;
    size_t left = self->fell_back ? western_length(self, room) : self->raw_size;
    /* A call with no input flushes a letter that iconv held back in case an accent followed. */
    self->ended = self->raw_size == 0;
    bool failed = iconv(self->converter, self->ended ? NULL : &from, &left, &to, &room) == SIZE_MAX;
    if (failed && errno == EILSEQ) {
        self->fault = FAULT_INVALID;
    } else if (failed && errno == EINVAL && self->drained) {
        /* DOS appends Ctrl-Z as a single byte, whatever the encoding. */
        self->ended = self->findings->end_mark = left == 1 && *from == END_MARK;
        self->fault = self->ended ? FAULT_NONE : FAULT_CUT;
    }
    *count = (size_t)(to - out);
    for (size_t i = 0; i < *count; i++) {
        self->line += out[i] == '\n';
    }
    return (size_t)(from - self->raw);
}

static bool convert(struct transcoder *self, char *out, size_t room, size_t *count,
                    struct error *error)
{
    size_t wanted = CHUNK - self->raw_size;
    size_t got;
    if (!byte_stream_read(self->stream, self->raw + self->raw_size, wanted, &got, error)) {
        return false;
    }
    self->drained |= got < wanted;
    self->raw_size += got;
    /* One accent in a comment should not send a gigabyte of digits through iconv. */
    size_t used = self->fell_back ? skip_ascii(self, self->raw, MIN(self->raw_size, room)) : 0;
    if (used > 0) {
        memcpy(out, self->raw, used);
        *count = used;
    } else {
        used = run_converter(self, out, room, count);
    }
    self->raw_size -= used;
    memmove(self->raw, self->raw + used, self->raw_size);
    return true;
}

/* Nearly fills `out` with `tail` and the text that follows it, unless the text ends or has a
 * fault. */
static bool decode(struct transcoder *self, char *out, size_t room, size_t *length,
                   struct error *error)
{
    memcpy(out, self->tail, self->tail_size);
    *length = self->tail_size;
    while (!self->ended && !self->fault && room - *length >= LEAST_ROOM) {
        size_t count;
        if (!(self->converting ? convert : pass_utf8)(self, out + *length, room - *length, &count,
                                                      error)) {
            return false;
        }
        *length += count;
    }
    return true;
}

/* Drops a Ctrl-Z at the end of the text. Before the end, it holds back in `tail` any Ctrl-Z that
 * may prove to be the last, and carriage returns that a line feed may follow. Returns the remaining
 * length. */
static size_t cut_tail(struct transcoder *self, const char *text, size_t length)
{
    size_t limit = length - MIN(length, TAIL);
    size_t cut = length;
    for (size_t at = length; at > limit && text[at - 1] && strchr("\x1a\r\n", text[at - 1]); at--) {
        cut = text[at - 1] == END_MARK ? at - 1 : cut;
    }
    if (self->ended || self->fault) {
        self->findings->end_mark |= cut < length;
        self->tail_size = 0;
        return cut;
    }
    while (self->findings->bare_returns && cut > limit && text[cut - 1] == '\r') {
        cut--;
    }
    self->tail_size = length - cut;
    memcpy(self->tail, text + cut, self->tail_size);
    return cut;
}

/* Turns each bare CR into a line feed. CR CR LF, which comes from writing CRLF in text mode, is one
 * line end. */
static size_t mend_returns(struct transcoder *self, char *text, size_t length)
{
    size_t kept = 0;
    for (size_t at = 0; at < length;) {
        size_t returns = 0;
        for (; at < length && text[at] == '\r'; at++) {
            returns++;
        }
        if (returns > 0 && (at == length || text[at] != '\n')) {
            memset(text + kept, '\n', returns);
            kept += returns;
            self->line += returns;
        }
        if (at < length) {
            text[kept++] = text[at++];
        }
    }
    return kept;
}

static bool refuse(const struct transcoder *self, struct error *error)
{
    const char *encoding = self->findings->charset.name;
    char cause[200];
    if (self->fault == FAULT_MIXED) {
        snprintf(cause, sizeof cause, "%s; save all of it as UTF-8, or give --encoding",
                 self->fell_back ? "this line is in UTF-8, but earlier text is not"
                                 : "this line is not valid UTF-8, but earlier text is");
    } else if (self->fault == FAULT_CUT) {
        snprintf(cause, sizeof cause,
                 "the %s text is cut short within a character; copy or download the file again",
                 encoding);
    } else {
        snprintf(cause, sizeof cause,
                 "this line is not valid %s%s; save the file as UTF-8, or name its encoding with "
                 "--encoding",
                 self->fell_back ? "UTF-8 or " : "", encoding);
    }
    return error_set(error, ERROR_INVALID, "%.200s, line %" PRIu64 ": %s", self->name, self->line,
                     cause);
}

static bool settle(struct transcoder *self, char *text, size_t *length, struct error *error)
{
    *length = cut_tail(self, text, *length);
    if (self->findings->bare_returns) {
        *length = mend_returns(self, text, *length);
    }
    return !self->fault || refuse(self, error);
}

/* A stray CR in a text of line feeds does not end a line. It is left for the format's reader to
 * refuse. */
static bool ends_lines_with_returns(const char *text, size_t length)
{
    size_t bare = 0;
    size_t feeds = 0;
    for (size_t i = 0; i < length; i++) {
        bare += text[i] == '\r' && (i + 1 == length || text[i + 1] != '\n');
        feeds += text[i] == '\n';
    }
    return bare > 0 && bare >= feeds;
}

static bool begin(struct transcoder *self, struct error *error)
{
    struct transcoder_findings *findings = self->findings;
    size_t size;
    const char *head = byte_stream_head(self->stream, &size);
    *findings = (struct transcoder_findings){
        .charset = charset_find(head, size, self->space->hints->encoding),
    };
    if ((strcmp(findings->charset.name, CHARSET_UTF8) != 0 && !start_converting(self, error)) ||
        !byte_stream_read(self->stream, self->ready, findings->charset.mark_size, &size, error) ||
        !decode(self, self->ready, CHUNK, &self->ready_end, error)) {
        return false;
    }
    findings->bare_returns = findings->charset.evidence != CHARSET_BINARY &&
                             ends_lines_with_returns(self->ready, self->ready_end);
    return settle(self, self->ready, &self->ready_end, error);
}

struct transcoder *transcoder_open(struct workspace *space, struct byte_stream *stream,
                                   const char *name, struct transcoder_findings *findings,
                                   struct error *error)
{
    struct transcoder *self = workspace_map(space, sizeof *self, error);
    if (!self) {
        return NULL;
    }
    self->space = space;
    self->stream = stream;
    self->name = name;
    self->findings = findings;
    self->line = 1;
    if (!begin(self, error)) {
        transcoder_close(self);
        return NULL;
    }
    return self;
}

void transcoder_close(struct transcoder *transcoder)
{
    if (!transcoder) {
        return;
    }
    if (transcoder->converting) {
        iconv_close(transcoder->converter);
    }
    workspace_unmap(transcoder->space, transcoder);
}

static bool produce(struct transcoder *self, char *out, size_t room, size_t *length,
                    struct error *error)
{
    return decode(self, out, room, length, error) && settle(self, out, length, error);
}

bool transcoder_read(struct transcoder *transcoder, char *bytes, size_t size, size_t *count,
                     struct error *error)
{
    for (*count = 0; *count < size;) {
        size_t room = size - *count;
        size_t length = MIN(room, transcoder->ready_end - transcoder->ready_start);
        if (length > 0) {
            memcpy(bytes + *count, transcoder->ready + transcoder->ready_start, length);
            transcoder->ready_start += length;
        } else if (transcoder->ended) {
            break;
        } else if (room >= TAIL + LEAST_ROOM) {
            if (!produce(transcoder, bytes + *count, room, &length, error)) {
                return false;
            }
        } else {
            transcoder->ready_start = 0;
            if (!produce(transcoder, transcoder->ready, 4 * KIB, &transcoder->ready_end, error)) {
                return false;
            }
        }
        *count += length;
    }
    return true;
}
