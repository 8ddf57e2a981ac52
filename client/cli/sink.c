#include "client/cli/sink.h"

#include <errno.h>
#include <libgen.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "client/cli/file_type.h"
#include "client/cli/streams.h"

const char *sink_path(const char *option)
{
    return option && strcmp(option, "-") != 0 ? option : NULL;
}

bool sink_check(const char *path, struct error *error)
{
    struct stat status;
    char folder[PATH_MAX];
    if (!path) {
        return !streams_stdout_is_closed() ||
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

/* A file that exists is known by its inode, and a new one by its folder's inode and its name. */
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

bool sink_is_same_file(const char *one, const char *other)
{
    struct stat first;
    struct stat second;
    const char *names[2];
    return one && other && identify(one, &first, &names[0]) &&
           identify(other, &second, &names[1]) && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino && strcmp(names[0], names[1]) == 0;
}

bool sink_open(struct sink *sink, const char *path, struct error *error)
{
    *sink = (struct sink){.path = path};
    enum compression compression = file_type_compression(path);
    if (compression != COMPRESSION_NONE &&
        !(sink->compressor = compressor_create(compression, error))) {
        return false;
    }
    sink->stream = path ? fopen(path, "we") : stdout;
    if (!sink->stream) {
        int code = errno;
        compressor_free(sink->compressor);
        return error_system(error, code, "cannot write %s", path);
    }
    sink->terminal = isatty(fileno(sink->stream));
    sink->progress = progress_begin();
    sink->progress.enabled &= path && !sink->terminal;
    return true;
}

static const char *name_of(const struct sink *sink)
{
    return sink->path ? sink->path : "stdout";
}

static bool write_out(struct sink *sink, bool last, struct error *error)
{
    struct text *out = &sink->out;
    if (out->failed) {
        return error_set(error, ERROR_CORRUPT, "cannot format a row for %s", name_of(sink));
    }
    if (sink->compressor) {
        if (!compressor_write(sink->compressor, out->data ? out->data : "", out->length, last,
                              &sink->compressed, error)) {
            return false;
        }
        text_clear(out);
        out = &sink->compressed;
    }
    if ((out->length && fwrite(out->data, 1, out->length, sink->stream) != out->length) ||
        fflush(sink->stream) != 0) {
        return error_system(error, errno, "cannot write %s", name_of(sink));
    }
    text_clear(out);
    return true;
}

bool sink_flush(struct sink *sink, double fraction, struct error *error)
{
    if (!write_out(sink, false, error)) {
        return false;
    }
    progress_show(&sink->progress, fraction, "writing %s", name_of(sink));
    return true;
}

bool sink_close(struct sink *sink, bool ok, struct error *error)
{
    ok = ok && write_out(sink, true, error);
    progress_end(&sink->progress);
    text_free(&sink->out);
    text_free(&sink->compressed);
    compressor_free(sink->compressor);
    if (sink->path && fclose(sink->stream) != 0 && ok) {
        ok = error_system(error, errno, "cannot write %s", sink->path);
    }
    if (sink->path && !ok) {
        error_prefix(error, "%s is incomplete", sink->path);
    }
    return ok;
}
