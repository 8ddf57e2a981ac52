#include "server/ingest/ingest_options.h"

#include <stdio.h>
#include <string.h>

#include "protocol/field.h"
#include "server/state/record.h"

static const char *const word_keys[HINT_WORDS] = {
    [HINT_FORMAT] = "format",
    [HINT_SOURCE_COLUMN] = "source_column",
    [HINT_TARGET_COLUMN] = "target_column",
    [HINT_WEIGHT_COLUMN] = "weight_column",
    [HINT_DELIMITER] = "delimiter",
    [HINT_ENCODING] = "encoding",
    [HINT_MEMBER] = "member",
};

const char *const hints_duplicates_names[] = {
    [IMPORT_KEEP_LEAST] = "min",
    [IMPORT_KEEP_GREATEST] = "max",
    [IMPORT_SUM] = "sum",
    [IMPORT_REFUSE] = "error",
    NULL,
};

static bool read_word(char word[HINT_SIZE], const cJSON *value, struct error *error)
{
    if (cJSON_IsNumber(value)) {
        json_format_number(word, value->valuedouble);
    } else if (value) {
        snprintf(word, HINT_SIZE, "%s", value->valuestring);
    }
    return !value || *word ||
           error_set(error, ERROR_INVALID, "'%s' is empty; give it a value, or leave it out",
                     value->string);
}

bool hints_read(struct hints *hints, const cJSON *params, bool for_update, struct error *error)
{
    *hints = (struct hints){.dry_run = cJSON_IsTrue(field_get(params, "dry_run"))};
    for (int word = 0; word < HINT_WORDS; word++) {
        if (!read_word(hints->words[word], field_get(params, word_keys[word]), error)) {
            return false;
        }
    }
    const cJSON *directed = field_get(params, "directed");
    if (directed) {
        hints->direction = cJSON_IsTrue(directed) ? IMPORT_DIRECTED : IMPORT_UNDIRECTED;
    }
    const cJSON *header = field_get(params, "header");
    if (header) {
        hints->header = cJSON_IsTrue(header) ? IMPORT_HEADER_PRESENT : IMPORT_HEADER_ABSENT;
    }
    const char *duplicates = json_get_string(params, "duplicates", "");
    for (int rule = 0; hints_duplicates_names[rule]; rule++) {
        if (strcmp(duplicates, hints_duplicates_names[rule]) == 0) {
            hints->duplicates = (enum import_duplicates)rule;
        }
    }
    hints->compact = strcmp(json_get_string(params, "layout", ""), record_layout_names[true]) == 0;
    hints->whole = cJSON_IsTrue(field_get(params, "whole"));
    hints->replace = cJSON_IsTrue(field_get(params, "replace"));
    hints->merges = for_update && *duplicates;
    hints->expects_version = field_get(params, "expect_version") != NULL;
    hints->expected_version = (uint64_t)json_get_number(params, "expect_version", 0);
    const char *format = hints->words[HINT_FORMAT];
    return !*format || import_check_format(format, error);
}

static const char *word_or_null(const struct hints *hints, enum hint_word word)
{
    return *hints->words[word] ? hints->words[word] : NULL;
}

void hints_put(struct text *out, const struct hints *hints)
{
    for (int word = 0; word < HINT_WORDS; word++) {
        if (*hints->words[word]) {
            json_put_string(out, word_keys[word], hints->words[word]);
        }
    }
    if (hints->direction != IMPORT_DIRECTION_AUTO) {
        json_put_flag(out, "directed", hints->direction == IMPORT_DIRECTED);
    }
    if (hints->header != IMPORT_HEADER_AUTO) {
        json_put_flag(out, "header", hints->header == IMPORT_HEADER_PRESENT);
    }
    if (hints->duplicates != IMPORT_KEEP_LEAST || hints->merges) {
        json_put_string(out, "duplicates", hints_duplicates_names[hints->duplicates]);
    }
    if (hints->compact) {
        json_put_string(out, "layout", record_layout_names[true]);
    }
    if (hints->whole) {
        json_put_flag(out, "whole", true);
    }
    if (hints->replace) {
        json_put_flag(out, "replace", true);
    }
    if (hints->expects_version) {
        json_put_count(out, "expect_version", hints->expected_version);
    }
    if (hints->dry_run) {
        json_put_flag(out, "dry_run", true);
    }
}

struct import_hints hints_for_importer(const struct hints *hints)
{
    return (struct import_hints){
        .format = word_or_null(hints, HINT_FORMAT),
        .direction = hints->direction,
        .duplicates = hints->duplicates,
        .source_column = word_or_null(hints, HINT_SOURCE_COLUMN),
        .target_column = word_or_null(hints, HINT_TARGET_COLUMN),
        .weight_column = word_or_null(hints, HINT_WEIGHT_COLUMN),
        .header = hints->header,
        .delimiter = word_or_null(hints, HINT_DELIMITER),
        .encoding = word_or_null(hints, HINT_ENCODING),
        .member = word_or_null(hints, HINT_MEMBER),
        .compact = hints->compact,
    };
}
