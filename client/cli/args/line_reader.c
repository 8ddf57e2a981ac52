#include "client/cli/args/line_reader.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "client/cli/args/usage_errors.h"
#include "client/cli/term/display.h"

#define BLANKS " \t\r\n"
#define BYTE_ORDER_MARK "\xef\xbb\xbf"

bool line_reader_open(struct line_reader *lines, const char *path, struct error *error)
{
    bool piped = strcmp(path, "-") == 0;
    *lines = (struct line_reader){.name = piped ? "stdin" : path};
    if (!usage_errors_check_file(path, error)) {
        return false;
    }
    lines->stream = piped ? stdin : fopen(path, "re");
    if (piped && isatty(STDIN_FILENO)) {
        display_line(stderr, "Reading what you type; Ctrl-D ends it.");
    }
    return lines->stream || error_system(error, errno, "cannot open %s", path);
}

char *line_reader_next(struct line_reader *lines)
{
    for (ssize_t length; (length = getline(&lines->buffer, &lines->capacity, lines->stream)) > 0;) {
        char *line = lines->buffer;
        lines->number++;
        if (strlen(line) != (size_t)length) {
            error_set(&lines->error, ERROR_INVALID,
                      "%s:%zu: this is not plain text; unpack it, or save it as UTF-8", lines->name,
                      lines->number);
            return NULL;
        }
        while (length > 0 && strchr(BLANKS, line[length - 1])) {
            line[--length] = '\0';
        }
        if (lines->number == 1 && strncmp(line, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)) == 0) {
            line += strlen(BYTE_ORDER_MARK);
        }
        line += strspn(line, BLANKS);
        if (*line) {
            return line;
        }
    }
    if (!feof(lines->stream)) {
        error_system(&lines->error, errno, "cannot read %s", lines->name);
    }
    return NULL;
}

bool line_reader_close(struct line_reader *lines, struct error *error)
{
    if (lines->stream && lines->stream != stdin) {
        fclose(lines->stream);
    }
    free(lines->buffer);
    if (lines->error.kind != ERROR_NONE) {
        *error = lines->error;
    }
    return lines->error.kind == ERROR_NONE;
}
