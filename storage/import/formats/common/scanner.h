/* Reads fields one after another from lines of any length, and keeps `sink->line` up to date. A
 * field's text is valid until the next call. If reading fails, the input seems to end there, and
 * scanner_run reports that failure in place of the reader's own result. One thread. */
#pragma once

#include "storage/import/parse/parsing.h"

#define SCANNER_LONGEST_FIELD (64 * KIB)

struct scanner {
    struct edge_sink *sink;
    const char *at;
    const char *end;  /* holds a line feed that is no part of the input */
    const char *safe; /* a field that begins before this is whole, or too long */
    struct lines *lines;
    char *buffer;
    bool drained;
    bool failed;
    struct error failure;
};

typedef bool scanner_work(void *context, struct scanner *scanner);
bool scanner_run(struct lines *lines, struct edge_sink *sink, scanner_work *work, void *context);
/* Like scanner_run, for a reader's `begin`; see parsing_prescan. */
bool scanner_prescan(const struct import_sample *sample, scanner_work *work, void *context,
                     struct error *error);

/* Moves to the start of the next line. Returns false if there is none. */
bool scanner_next_line(struct scanner *scanner);
/* Moves past the next `mark`, on whatever line. Returns false if there is none. */
bool scanner_skip_past(struct scanner *scanner, char mark);

/* The slow paths of the functions below. */
void scanner_refill(struct scanner *scanner);
bool scanner_refuse_length(struct scanner *scanner);

/* Moves past blanks and returns what follows: a line feed at the end of a line or of the input. */
ALWAYS_INLINE char scanner_peek(struct scanner *scanner)
{
    for (;; scanner->at++) {
        if (UNLIKELY(scanner->at >= scanner->safe)) {
            scanner_refill(scanner);
        }
        if (!field_is_blank(scanner->at)) {
            return *scanner->at;
        }
    }
}

/* The line's next field, if it has one. */
ALWAYS_INLINE bool scanner_field(struct scanner *scanner, struct field *field)
{
    return scanner_peek(scanner) != '\n' && field_next(&scanner->at, field) &&
           (LIKELY(field->length < SCANNER_LONGEST_FIELD) || scanner_refuse_length(scanner));
}

/* The next field, on whatever line. */
ALWAYS_INLINE bool scanner_word(struct scanner *scanner, struct field *field)
{
    while (!scanner_field(scanner, field)) {
        if (!scanner_next_line(scanner)) {
            return false;
        }
    }
    return true;
}

/* From the start of a line, moves on to one that is not blank and begins with none of `comments`.
 * Returns false if there is none. */
bool scanner_find_row(struct scanner *scanner, const char *comments);
