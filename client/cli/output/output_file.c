#include "client/cli/output/output_file.h"

#include <errno.h>
#include <libgen.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "client/cli/output/file_type.h"
#include "client/cli/term/std_streams.h"

const char *output_file_path(const char *option)
{
    return option && strcmp(option, "-") != 0 ? option : NULL;
}

bool output_file_check(const char *path, struct error *error)
{
    struct stat status;
    char folder[PATH_MAX];
    if (!path) {
        return !std_streams_stdout_is_closed() ||
               error_set(error, ERROR_IO, "cannot write stdout, which is closed; give -o FILE");
    }
    if (!file_path(folder, error, "%s", path)) {
        return false;
    }
    bool exists = stat(path, &status) == 0;
    if (exists && S_ISDIR(status.st_mode)) {
        return error_set(error, ERROR_IO, "cannot write %s: it is a folder; name a file in it",
                         path);
    }
    return access(exists ? path : dirname(folder), W_OK) == 0 ||
           error_set(error, ERROR_IO, "cannot write %s: %s; %s", path, strerror(errno),
                     errno == ENOENT ? "create its folder first" : "choose another place");
}

/* A file that exists is identified by its inode, and a new one by its folder's inode and its
 * name. */
static bool identify(const char *path, struct stat *status, const char **name)
{
    *name = "";
    if (stat(path, status) == 0) {
        return S_ISREG(status->st_mode);
    }
    const char *slash = strrchr(path, '/');
    *name = slash ? slash + 1 : path;
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%.*s.", (int)(*name - path), path);
    return stat(folder, status) == 0;
}

bool output_file_is_same(const char *one, const char *other)
{
    struct stat first;
    struct stat second;
    const char *names[2];
    return one && other && identify(one, &first, &names[0]) &&
           identify(other, &second, &names[1]) && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino && strcmp(names[0], names[1]) == 0;
}

bool output_file_open(struct output_file *output, const char *path, struct error *error)
{
    *output = (struct output_file){.path = path};
    enum compression compression = file_type_compression(path);
    if (compression != COMPRESSION_NONE &&
        !(output->compressor = compressor_create(compression, error))) {
        return false;
    }
    output->stream = path ? fopen(path, "we") : stdout;
    if (!output->stream) {
        int code = errno;
        compressor_free(output->compressor);
        return error_system(error, code, "cannot write %s", path);
    }
    output->terminal = isatty(fileno(output->stream));
    output->progress = progress_begin();
    output->progress.enabled &= path && !output->terminal;
    return true;
}

static const char *name_of(const struct output_file *output)
{
    return output->path ? output->path : "stdout";
}

static bool write_out(struct output_file *output, bool last, struct error *error)
{
    struct text *out = &output->out;
    if (out->failed) {
        return error_set(error, ERROR_CORRUPT, "cannot format a row for %s", name_of(output));
    }
    if (output->compressor) {
        if (!compressor_write(output->compressor, out->data ? out->data : "", out->length, last,
                              &output->compressed, error)) {
            return false;
        }
        text_clear(out);
        out = &output->compressed;
    }
    if ((out->length && fwrite(out->data, 1, out->length, output->stream) != out->length) ||
        fflush(output->stream) != 0) {
        return error_system(error, errno, "cannot write %s", name_of(output));
    }
    text_clear(out);
    return true;
}

bool output_file_flush(struct output_file *output, double fraction, struct error *error)
{
    if (!write_out(output, false, error)) {
        return false;
    }
    progress_show(&output->progress, fraction, "writing %s", name_of(output));
    return true;
}

bool output_file_close(struct output_file *output, bool ok, struct error *error)
{
    ok = ok && write_out(output, true, error);
    progress_end(&output->progress);
    text_free(&output->out);
    text_free(&output->compressed);
    compressor_free(output->compressor);
    if (output->path && fclose(output->stream) != 0 && ok) {
        ok = error_system(error, errno, "cannot write %s", output->path);
    }
    if (output->path && !ok) {
        error_prefix(error, "%s is incomplete", output->path);
    }
    return ok;
}
