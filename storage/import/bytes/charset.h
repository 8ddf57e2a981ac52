/* Detects the character encoding of a text from its first bytes. Any thread. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define CHARSET_UTF8 "UTF-8"
#define CHARSET_WESTERN "Windows-1252"

/* How the encoding was determined. */
enum charset_evidence {
    CHARSET_UNKNOWN, /* UTF-8, until a byte shows otherwise */
    CHARSET_BINARY,  /* no text at all */
    CHARSET_MARKED,  /* by a byte order mark */
    CHARSET_HINTED,
    CHARSET_DECLARED, /* by XML */
    CHARSET_GUESSED,
};

struct charset {
    enum charset_evidence evidence;
    size_t mark_size;
    char name[48]; /* as iconv knows it */
};

/* A byte order mark takes precedence, then `hint`, which may be NULL, and then the content. */
struct charset charset_find(const char *head, size_t size, const char *hint);
/* The static, usual spelling of a common encoding, or NULL. */
const char *charset_usual_name(const char *name);
/* Whether the user's `hint` stands for `name`, as utf16 does for UTF-16LE. */
bool charset_covers(const char *hint, const char *name);
/* The length of the UTF-8 character at `text`, or 0 if no whole and valid one is there. */
size_t charset_utf8_length(const char *text, size_t size);
