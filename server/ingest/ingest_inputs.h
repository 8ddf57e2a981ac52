/* What an import or an update is fed: its files, uploaded or opened in place, and what its user
 * said of them. One thread at a time, which may be any unless it says otherwise. */
#pragma once

#define XXH_STATIC_LINKING_ONLY
#include <xxhash.h>

#include "protocol/parts.h"
#include "server/ingest/ingest_options.h"
#include "server/ingest/ingests.h"
#include "server/model/tenants.h"
#include "storage/update/update.h"

#define KEY_SIZE 257

enum feed_purpose {
    FEED_IMPORT,
    FEED_UPDATE,
    FEED_COMPACTION, /* it has no files */
};

/* What a file is for. Each role but FEED_VERTICES may have several files, called parts. */
enum feed_role {
    FEED_EDGES, /* in an update, the additions */
    FEED_VERTICES,
    FEED_REMOVALS,
    FEED_REMOVED_VERTICES,
    FEED_ROLES,
};

/* By role, as an upload names them; ends with NULL. */
extern const char *const feed_role_names[FEED_ROLES + 1];
/* By role: the parameter that holds the user's name for the file. */
extern const char *const feed_file_keys[FEED_ROLES];

struct feed_file {
    struct feed_file *next; /* part */
    struct feed_file *last; /* in a first part: the last of the further ones, or NULL */
    uint64_t number;        /* in FOLDER_UPLOADS */
    int fd;                 /* in its place, for an import by path */
    bool present;
    uint64_t size;
    char name[200]; /* the user's, for messages */
};

/* Starts from {ingests, tenant}, both of which must outlive it. */
struct feed {
    struct ingests *ingests;
    struct tenant *tenant;
    enum feed_purpose purpose;
    char graph[NAME_SIZE];
    uint64_t graph_number; /* unless it is for an import */
    struct hints hints;
    struct parts_notes notes;
    bool by_path;
    bool is_inline;  /* the server wrote its files, so how they are read is no news */
    uint64_t billed; /* to the tenant's disk */

    bool has_key;
    char key[KEY_SIZE];
    XXH64_state_t hashes[FEED_ROLES]; /* with a key: of the data, or else of its paths */
    bool unstored; /* its key was known, so the upload was only hashed and has no files */

    struct feed_file files[FEED_ROLES]; /* the first part of each */
    size_t further;
    size_t most_further; /* among all feeds; see feed_set_limit */
};

/* Fixes how many parts there is room for. Loop thread, once `by_path` is set. */
void feed_set_limit(struct feed *feed);
void feed_name_file(struct feed_file *file, const char *name);
/* Appends a further part to `first`, if the tenant's share has room. */
struct feed_file *feed_add_part(struct feed *feed, struct feed_file *first, const char *name,
                                struct error *error);
uint64_t feed_bytes(const struct feed *feed);

/* `key` may be NULL. Call it before feed_hash. */
void feed_set_key(struct feed *feed, const char *key);
/* Adds the next bytes of a role's data to the fingerprint, if there is a key. */
void feed_hash(struct feed *feed, enum feed_role role, const void *bytes, size_t size);
/* Equal for two feeds of the same purpose, options and data, but for `dry_run`. */
bool feed_fingerprint(const struct feed *feed, uint64_t *fingerprint, struct error *error);

/* Points the three sets of files in `options` at those that are present. `*memory` holds what they
 * point to, and is the caller's to free. */
bool feed_offer(const struct feed *feed, struct update_options *options, void **memory,
                struct error *error);

/* Deletes uploads, and closes other files. Safe to repeat. It blocks. */
void feed_remove_files(struct feed *feed);
/* Leaves `from` with no further parts and no bill. */
void feed_move(struct feed *to, struct feed *from);
/* Gives the tenant back the disk that the files were billed for. Safe to repeat. Loop thread. */
void feed_refund(struct feed *feed);
/* Once the files are removed or have been moved. */
void feed_free(struct feed *feed);
