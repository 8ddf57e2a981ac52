/* The options of an import or update. They are read from a call's params, passed to the importer,
 * and written into the job's record. */
#pragma once

#include "protocol/json.h"
#include "storage/import/import.h"

#define INGEST_OPTION_SIZE 256

enum ingest_option_word {
    INGEST_OPTION_FORMAT,
    INGEST_OPTION_SOURCE_COLUMN,
    INGEST_OPTION_TARGET_COLUMN,
    INGEST_OPTION_WEIGHT_COLUMN,
    INGEST_OPTION_DELIMITER,
    INGEST_OPTION_ENCODING,
    INGEST_OPTION_MEMBER,
    INGEST_OPTION_WORDS,
};

/* Plain data, so it may be copied, and read on any thread. */
struct ingest_options {
    char words[INGEST_OPTION_WORDS][INGEST_OPTION_SIZE]; /* empty if not given */
    enum import_direction direction;
    enum import_duplicates duplicates;
    enum import_header header;
    bool compact;
    bool whole;
    bool dry_run;
    bool replace;         /* an import takes the name from any graph that has it */
    bool merges;          /* an update's `duplicates` rule applies to stored edges too */
    bool expects_version; /* an update applies only to the version below */
    uint64_t expected_version;
};

/* By enum import_duplicates; ends with NULL. */
extern const char *const ingest_options_duplicates_names[];

/* `params` must already have passed methods_check. */
bool ingest_options_read(struct ingest_options *options, const cJSON *params, bool for_update,
                         struct error *error);
/* Appends the options that differ from their defaults to an open JSON object. */
void ingest_options_put(struct text *out, const struct ingest_options *options);
/* The strings in the returned hints point into `options`. */
struct import_hints ingest_options_for_importer(const struct ingest_options *options);
