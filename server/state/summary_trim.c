#include "server/state/summary_trim.h"

#include <string.h>

#include "base/size.h"
#include "base/util.h"

#define COMPLETE "\"" SUMMARY_PATH_COMPLETE "\":true}"
#define INCOMPLETE "\"" SUMMARY_PATH_COMPLETE "\":false}"

/* Follows the JSON's structure. Returns whether the byte begins a list or ends an item of one. */
static bool scan(struct summary_trim *trim, char byte)
{
    if (trim->in_string) {
        trim->in_string = trim->escaped || byte != '"';
        trim->escaped = !trim->escaped && byte == '\\';
    } else if (byte == '"') {
        trim->in_string = true;
    } else if (byte == '[' || byte == '{') {
        if (++trim->depth == 2) {
            trim->in_list = byte == '[';
            return trim->in_list;
        }
    } else if ((byte == ']' || byte == '}') && --trim->depth == 1) {
        trim->in_list = trim->skipping = false;
    } else if (byte == ',') {
        return trim->in_list && trim->depth == 2;
    }
    return false;
}

/* How many bytes come before the first quote or backslash. */
static size_t count_plain(const char *bytes, size_t size)
{
    const char *quote = memchr(bytes, '"', size);
    size = quote ? (size_t)(quote - bytes) : size;
    const char *backslash = memchr(bytes, '\\', size);
    return backslash ? (size_t)(backslash - bytes) : size;
}

void summary_trim_add(struct summary_trim *trim, const char *bytes, size_t size)
{
    struct text *kept = &trim->kept;
    if (!text_reserve(kept, size)) {
        return;
    }
    for (size_t i = 0; i < size; i++) {
        if (trim->skipping && trim->in_string && !trim->escaped) {
            i += count_plain(bytes + i, size - i - 1);
        }
        bool boundary = scan(trim, bytes[i]);
        if (trim->skipping) {
            continue;
        }
        if (boundary) {
            trim->whole = kept->length + (bytes[i] == '[');
        }
        kept->data[kept->length++] = bytes[i];
        if (trim->in_list && kept->length > MAX(trim->limit, trim->whole)) {
            kept->length = trim->whole;
            trim->skipping = trim->cut = true;
        }
    }
    text_commit(kept, 0);
}

static bool drop_suffix(struct text *text, const char *suffix)
{
    size_t length = strlen(suffix);
    bool found = text->length >= length && strcmp(text->data + text->length - length, suffix) == 0;
    text->length -= found ? length : 0;
    return found;
}

bool summary_trim_warn(struct warnings *warnings, bool is_path, uint64_t limit, struct error *error)
{
    return warnings_add(warnings, error, "%s, because a summary may take at most %s. %s",
                        is_path ? "Only the beginning of the path is listed"
                                : "The lists in the summary are cut short",
                        size_format(limit).text,
                        is_path ? SUMMARY_REST_OF_PATH
                                : "The rows of the job's result are complete.");
}

bool summary_trim_finish(struct summary_trim *trim, struct job_record *record, struct error *error)
{
    struct text *kept = &trim->kept;
    if (trim->cut && !kept->failed) {
        bool is_path = drop_suffix(kept, COMPLETE) || drop_suffix(kept, INCOMPLETE);
        if (!is_path) {
            drop_suffix(kept, "}");
        }
        text_append_string(kept, is_path ? INCOMPLETE : ",\"" SUMMARY_TRUNCATED "\":true}");
        if (!summary_trim_warn(&record->warnings, is_path, trim->limit, error) ||
            !warnings_add(&record->warnings, error,
                          "The stored summary is longer than this; a server with more --memory "
                          "shows more of it.")) {
            return false;
        }
    }
    if (kept->failed) {
        return error_memory(error);
    }
    record->summary = kept->data;
    *kept = (struct text){0};
    return true;
}
