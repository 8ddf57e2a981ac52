/* The options of an import or update, on their way from a call to the importer and the job's
 * record. */
#pragma once

#include "protocol/json.h"
#include "storage/import/import.h"

#define HINT_SIZE 256

enum hint_word {
    HINT_FORMAT,
    HINT_SOURCE_COLUMN,
    HINT_TARGET_COLUMN,
    HINT_WEIGHT_COLUMN,
    HINT_DELIMITER,
    HINT_ENCODING,
    HINT_MEMBER,
    HINT_WORDS,
};

/* Plain data, so it may be copied, and read on any thread. */
struct hints {
    char words[HINT_WORDS][HINT_SIZE]; /* empty if not given */
    enum import_direction direction;
    enum import_duplicates duplicates;
    enum import_header header;
    bool compact;
    bool whole;
    bool dry_run;
    bool replace;         /* an import takes the name from any graph that has it */
    bool merges;          /* an update was given `duplicates`, so stored edges count too */
    bool expects_version; /* an update applies only to the version below */
    uint64_t expected_version;
};

/* By enum import_duplicates; ends with NULL. */
extern const char *const hints_duplicates_names[];

/* `params` have passed their method's declaration. */
bool hints_read(struct hints *hints, const cJSON *params, bool for_update, struct error *error);
/* Appends, to an open object, those that differ from the default. */
void hints_put(struct text *out, const struct hints *hints);
/* Its strings point into `hints`. */
struct import_hints hints_for_importer(const struct hints *hints);
