/* Splits lines into fields at spaces and tabs, and reads numbers. The text must lie in a `struct
 * line_block`, whose padding lets these functions read a few bytes past a field. Any thread. */
#pragma once

#include <stdbool.h>
#include <string.h>

#include "base/util.h"

#define FIELD_BOM "\xef\xbb\xbf"
#define FIELD_NO_CODE UINT32_MAX

struct field {
    const char *text;
    uint32_t length;
    bool is_number; /* a decimal below 2^64, with no sign and no leading zero */
    uint64_t number;
};

struct field_quote {
    char text[48];
};

/* Reads the field that starts at `text`. This is the slow path of field_next. */
struct field field_read(const char *text);
/* Makes a field of any text, which needs no padding and may hold blanks. */
struct field field_from_text(const char *text, size_t length);
/* Reads a finite decimal number, correctly rounded, with -0 as 0. */
bool field_to_real(struct field field, double *value);
/* Decodes one UTF-8 character and moves past it. Returns FIELD_NO_CODE for a byte that starts no
 * valid character. */
uint32_t field_next_code(const char **cursor, const char *end);
/* Whether it is well-formed UTF-8. */
bool field_is_utf8(struct field field);
/* Whether the two are the same bytes. */
bool field_equals(struct field one, struct field other);
/* Whether it equals `word`, ignoring ASCII case. */
bool field_is(struct field field, const char *word);
/* The start of the field for a message, with ? for unprintable bytes. Use it as
 * `field_quote(field).text` within one expression. */
struct field_quote field_quote(struct field field);

/* A carriage return that does not end a line is not a blank. It becomes part of a field, and is
 * refused there. */
ALWAYS_INLINE bool field_is_blank(const char *at)
{
    return *at == ' ' || *at == '\t' || (*at == '\r' && (at[1] == '\n' || at[1] == '\r'));
}

ALWAYS_INLINE bool field_is_comment_mark(char c)
{
    return c == '#' || c == '%';
}

ALWAYS_INLINE bool field_ends_at(const char *at)
{
    return *at == '\n' || field_is_blank(at);
}

/* Counts up to eight digits at once in a 64-bit word, with no branch for each digit.
 * field_of_digits then converts that word. */
ALWAYS_INLINE unsigned field_find_digits(const char *at, uint64_t *word)
{
    memcpy(word, at, sizeof *word);
    *word ^= 0x3030303030303030U;
    uint64_t others = ((*word + 0x7676767676767676U) | *word) & 0x8080808080808080U;
    return others ? (unsigned)__builtin_ctzll(others) / 8 : 8;
}

ALWAYS_INLINE struct field field_of_digits(const char *at, uint64_t word, unsigned digits)
{
    word <<= 64 - 8 * digits;
    word = (word * 10 + (word >> 8)) & 0x00ff00ff00ff00ffU;
    word = (word * 100 + (word >> 16)) & 0x0000ffff0000ffffU;
    return (struct field){at, digits, true, (uint32_t)(word * 10000 + (word >> 32))};
}

/* Reads the line's next field and moves past it. If there is none, stops on the line feed. */
ALWAYS_INLINE bool field_next(const char **cursor, struct field *field)
{
    const char *at = *cursor;
    while (field_is_blank(at)) {
        at++;
    }
    if (*at == '\n') {
        *cursor = at;
        return false;
    }
    uint64_t word;
    unsigned digits = field_find_digits(at, &word);
    if (LIKELY(digits > 0 && field_ends_at(at + digits) && (*at != '0' || digits == 1))) {
        *field = field_of_digits(at, word, digits);
    } else {
        *field = field_read(at);
    }
    *cursor = at + field->length;
    return true;
}

/* Moves to the line feed, and returns how many fields it passed. */
ALWAYS_INLINE unsigned field_count_rest(const char **cursor)
{
    unsigned count = 0;
    for (struct field field; field_next(cursor, &field);) {
        count++;
    }
    return count;
}

/* Like field_next at the start of a line, but a comment has no fields. */
ALWAYS_INLINE bool field_first(const char **cursor, struct field *field)
{
    if (!field_next(cursor, field)) {
        return false;
    }
    if (UNLIKELY(field_is_comment_mark(*field->text))) {
        /* What follows a bare carriage return may be data, so it must not vanish unseen. */
        const char *at = field->text;
        while (*at != '\n' && (*at != '\r' || field_is_blank(at))) {
            at++;
        }
        *cursor = at;
        return field_next(cursor, field);
    }
    return true;
}
