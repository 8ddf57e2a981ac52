/* Reads a token file. No error message shows what the file holds. */
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "client/client.h"

static int skip_space(FILE *file, int byte)
{
    while (byte != EOF && isspace(byte)) {
        byte = getc(file);
    }
    return byte;
}

bool client_read_token(const char *path, char *token, size_t size, struct error *error)
{
    /* These failures are ERROR_INVALID, since callers take ERROR_IO to mean that no server
     * answers. */
    FILE *file = fopen(path, "re");
    if (!file) {
        return error_set(error, ERROR_INVALID, "cannot open the token file %.300s: %s", path,
                         strerror(errno));
    }
    size_t length = 0;
    int byte = skip_space(file, getc(file));
    for (; byte > ' ' && byte <= '~' && length + 1 < size; byte = getc(file)) {
        token[length++] = (char)byte;
    }
    token[length] = '\0';
    bool alone = skip_space(file, byte) == EOF;
    int code = ferror(file) ? errno : 0;
    fclose(file);
    if (code != 0) {
        return error_set(error, ERROR_INVALID, "cannot read the token file %.300s: %s", path,
                         strerror(code));
    }
    return (alone && length > 0) ||
           error_set(error, ERROR_INVALID,
                     "%.300s does not hold a token; it should hold just what `gsctl tenant add` "
                     "printed",
                     path);
}
