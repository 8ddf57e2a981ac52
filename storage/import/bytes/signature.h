/* Recognises compressed files, archives and unsupported binary formats by their magic numbers. Any
 * thread. */
#pragma once

#include <stddef.h>

#include "base/error.h"

enum signature {
    SIGNATURE_NONE,
    SIGNATURE_GZIP,
    SIGNATURE_ZSTD,
    SIGNATURE_XZ,
    SIGNATURE_BZIP2,
    SIGNATURE_TAR,
    SIGNATURE_ZIP,
};

enum signature signature_find(const char *head, size_t size);
/* Static: "gzip", "tar" and so on, or "none". */
const char *signature_name(enum signature signature);

static inline bool signature_is_archive(enum signature signature)
{
    return signature == SIGNATURE_TAR || signature == SIGNATURE_ZIP;
}

/* Fails, with the remedy, for a well-known kind of binary file that cannot be imported. */
bool signature_check(const char *name, const char *head, size_t size, struct error *error);
/* Like signature_check, for a document that is really a zip file. It goes by the name of one
 * member. */
bool signature_check_member(const char *name, const char *member, struct error *error);
