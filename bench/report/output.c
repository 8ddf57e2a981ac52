#include "bench/report/output.h"

#include <errno.h>
#include <libgen.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"

bool output_is_stdout(const char *path)
{
    return strcmp(path, "-") == 0;
}

bool output_check(const char *path, struct error *error)
{
    char folder[PATH_MAX];
    return output_is_stdout(path) ||
           (file_path(folder, error, "%s", path) &&
            (access(path, W_OK) == 0 || (errno == ENOENT && access(dirname(folder), W_OK) == 0) ||
             error_system(error, errno, "cannot write %s", path)));
}

bool output_write(const char *path, struct text *text, struct error *error)
{
    FILE *stream = output_is_stdout(path) ? stdout : fopen(path, "we");
    bool ok =
        (stream || error_system(error, errno, "cannot create %s", path)) &&
        (!text->failed || error_memory(error)) &&
        ((fwrite(text->data, 1, text->length, stream) == text->length && fflush(stream) == 0) ||
         error_system(error, errno, "cannot write %s", path));
    text_free(text);
    if (stream && stream != stdout) {
        fclose(stream);
    }
    return ok;
}
