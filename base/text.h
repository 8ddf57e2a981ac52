/* A growing byte string; start from {0}. One thread at a time. A failed allocation sets `failed`
 * and makes later appends do nothing, so a caller checks once, at the end. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct text {
    char *data; /* NUL-terminated unless NULL; from memory_alloc, so a caller may take it over */
    size_t length;
    size_t capacity;
    bool failed;
};

/* Returns space for `size` more bytes at data + length, or NULL. Follow with text_commit. */
char *text_reserve(struct text *text, size_t size);
void text_commit(struct text *text, size_t size);

void text_append(struct text *text, const void *bytes, size_t size);
void text_append_string(struct text *text, const char *string);
void text_printf(struct text *text, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Empties the text and keeps its allocation. */
void text_clear(struct text *text);
void text_free(struct text *text);
