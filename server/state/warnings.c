#include "server/state/warnings.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/util.h"
#include "protocol/json.h"

#define MAX_SENTENCE 500
#define MAX_LIST (4 * KIB)

static const char *next_line(const char *line)
{
    const char *end = strchrnul(line, '\n');
    return *end ? end + 1 : end;
}

static bool contains(const char *lines, const char *sentence)
{
    size_t length = strlen(sentence);
    for (const char *line = lines; *line; line = next_line(line)) {
        if (strncmp(line, sentence, length) == 0 && line[length] == '\n') {
            return true;
        }
    }
    return false;
}

bool warnings_add(struct warnings *warnings, struct error *error, const char *format, ...)
{
    char formatted[MAX_SENTENCE + 1];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(formatted, sizeof formatted, format, arguments);
    va_end(arguments);
    for (char *newline = formatted; (newline = strchr(newline, '\n'));) {
        *newline = ' ';
    }

    const char *lines = warnings->lines ? warnings->lines : "";
    const char *sentence = strlen(lines) < MAX_LIST ? formatted : "Further warnings were left out.";
    if (contains(lines, formatted) || contains(lines, sentence)) {
        return true;
    }
    struct text longer = {0};
    text_printf(&longer, "%s%s\n", lines, sentence);
    if (longer.failed) {
        text_free(&longer);
        return error_memory(error);
    }
    memory_free(warnings->lines);
    warnings->lines = longer.data;
    return true;
}

void warnings_free(struct warnings *warnings)
{
    memory_free(warnings->lines);
    warnings->lines = NULL;
}

void warnings_put(struct text *out, const struct warnings *warnings)
{
    for (const char *line = warnings->lines; line && *line; line = next_line(line)) {
        json_put_bytes(out, NULL, line, strcspn(line, "\n"));
    }
}
