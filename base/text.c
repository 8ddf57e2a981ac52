#include "base/text.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/util.h"

char *text_reserve(struct text *text, size_t size)
{
    text->failed |= size > SIZE_MAX / 4;
    if (text->failed) {
        return NULL;
    }
    if (!text->data || text->length + size >= text->capacity) {
        size_t capacity = MAX(text->length + size + 1, MAX(2 * text->capacity, 64));
        char *data = memory_resize(text->data, capacity);
        if (!data) {
            text->failed = true;
            return NULL;
        }
        data[text->length] = '\0';
        text->data = data;
        text->capacity = capacity;
    }
    return text->data + text->length;
}

void text_commit(struct text *text, size_t size)
{
    text->length += size;
    text->data[text->length] = '\0';
}

void text_append(struct text *text, const void *bytes, size_t size)
{
    char *end = text_reserve(text, size);
    if (end && size) {
        memcpy(end, bytes, size);
        text_commit(text, size);
    }
}

void text_append_string(struct text *text, const char *string)
{
    text_append(text, string, strlen(string));
}

void text_printf(struct text *text, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int size = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);

    char *end = text_reserve(text, (size_t)size);
    if (end) {
        va_start(arguments, format);
        vsnprintf(end, (size_t)size + 1, format, arguments);
        va_end(arguments);
        text_commit(text, (size_t)size);
    }
}

void text_clear(struct text *text)
{
    text->length = 0;
    text->failed = false;
    if (text->data) {
        text->data[0] = '\0';
    }
}

void text_free(struct text *text)
{
    memory_free(text->data);
    *text = (struct text){0};
}
