/* The inputs of an import or an update: its files, uploaded or opened by path, and the user's
 * options. Only one thread may use the inputs at a time. It may be any thread, unless a function
 * says otherwise. */
#pragma once

#define XXH_STATIC_LINKING_ONLY
#include <xxhash.h>

#include "protocol/parts.h"
#include "server/ingest/ingest_options.h"
#include "server/ingest/ingests.h"
#include "server/model/tenants.h"
#include "storage/update/update.h"

#define KEY_SIZE 257

enum ingest_purpose {
    INGEST_IMPORT,
    INGEST_UPDATE,
    INGEST_COMPACTION, /* it has no files */
};

/* What a file is for. Each role but INPUT_VERTICES may have several files, called parts. */
enum input_role {
    INPUT_EDGES, /* in an update, the additions */
    INPUT_VERTICES,
    INPUT_REMOVALS,
    INPUT_REMOVED_VERTICES,
    INPUT_ROLES,
};

/* By role, as an upload names them; ends with NULL. */
extern const char *const input_role_names[INPUT_ROLES + 1];
/* By role: the parameter that holds the user's name for the file. */
extern const char *const input_file_keys[INPUT_ROLES];

struct input_file {
    struct input_file *next; /* the role's next part, or NULL */
    struct input_file *last; /* in a first part: the last of the further ones, or NULL */
    uint64_t number;         /* in FOLDER_UPLOADS */
    int fd;                  /* used instead of `number` in an import by path */
    bool present;
    uint64_t size;
    char name[200]; /* the user's, for messages */
};

/* Starts from {ingests, tenant}, both of which must outlive it. */
struct ingest_inputs {
    struct ingests *ingests;
    struct tenant *tenant;
    enum ingest_purpose purpose;
    char graph[NAME_SIZE];
    uint64_t graph_number; /* not set for an import */
    struct ingest_options options;
    struct parts_notes notes;
    bool by_path;
    /* The server wrote the files, so notes on how they were read are not reported. */
    bool is_inline;
    uint64_t billed; /* bytes charged to the tenant's disk quota */

    bool has_key;
    char key[KEY_SIZE];
    XXH64_state_t hashes[INPUT_ROLES]; /* with a key: of the data, or else of its paths */
    bool hash_only; /* its key was known, so the upload was only hashed and has no files */

    struct input_file files[INPUT_ROLES]; /* the first part of each */
    size_t further;
    size_t max_further_parts; /* the limit on further parts, over all requests */
};

/* Sets `max_further_parts`. Call it on the loop thread, after `by_path` is set. */
void ingest_inputs_set_limit(struct ingest_inputs *inputs);
void ingest_inputs_name_file(struct input_file *file, const char *name);
/* Appends a further part to `first`, if the tenant's share has room. */
struct input_file *ingest_inputs_add_part(struct ingest_inputs *inputs, struct input_file *first,
                                          const char *name, struct error *error);
uint64_t ingest_inputs_bytes(const struct ingest_inputs *inputs);

/* `key` may be NULL. Call it before ingest_inputs_hash. */
void ingest_inputs_set_key(struct ingest_inputs *inputs, const char *key);
/* Adds the next bytes of a role's data to the fingerprint, if there is a key. */
void ingest_inputs_hash(struct ingest_inputs *inputs, enum input_role role, const void *bytes,
                        size_t size);
/* Computes a hash of the purpose, the options and the data. It ignores `dry_run`. */
bool ingest_inputs_fingerprint(const struct ingest_inputs *inputs, uint64_t *fingerprint,
                               struct error *error);

/* Points the three sets of files in `options` at those that are present. `*memory` holds what they
 * point to, and is the caller's to free. */
bool ingest_inputs_fill_options(const struct ingest_inputs *inputs, struct update_options *options,
                                void **memory, struct error *error);

/* Deletes uploads, and closes other files. Safe to repeat. It blocks. */
void ingest_inputs_remove_files(struct ingest_inputs *inputs);
/* Moves the inputs to `to`. `from` is left with no further parts and no disk charge. */
void ingest_inputs_move(struct ingest_inputs *to, struct ingest_inputs *from);
/* Gives the tenant back the disk that the files were billed for. Safe to repeat. Loop thread. */
void ingest_inputs_refund(struct ingest_inputs *inputs);
/* Call it after the files have been removed or moved. */
void ingest_inputs_free(struct ingest_inputs *inputs);
