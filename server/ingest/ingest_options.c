#include "server/ingest/ingest_options.h"

#include <stdio.h>
#include <string.h>

#include "protocol/field.h"
#include "server/state/record.h"

static const char *const word_keys[INGEST_OPTION_WORDS] = {
    [INGEST_OPTION_FORMAT] = "format",
    [INGEST_OPTION_SOURCE_COLUMN] = "source_column",
    [INGEST_OPTION_TARGET_COLUMN] = "target_column",
    [INGEST_OPTION_WEIGHT_COLUMN] = "weight_column",
    [INGEST_OPTION_DELIMITER] = "delimiter",
    [INGEST_OPTION_ENCODING] = "encoding",
    [INGEST_OPTION_MEMBER] = "member",
};

const char *const ingest_options_duplicates_names[] = {
    [IMPORT_KEEP_LEAST] = "min",
    [IMPORT_KEEP_GREATEST] = "max",
    [IMPORT_SUM] = "sum",
    [IMPORT_REFUSE] = "error",
    NULL,
};

static bool read_word(char word[INGEST_OPTION_SIZE], const cJSON *value, struct error *error)
{
    if (cJSON_IsNumber(value)) {
        json_format_number(word, value->valuedouble);
    } else if (value) {
        snprintf(word, INGEST_OPTION_SIZE, "%s", value->valuestring);
    }
    return !value || *word ||
           error_set(error, ERROR_INVALID, "'%s' is empty; give it a value, or leave it out",
                     value->string);
}

bool ingest_options_read(struct ingest_options *options, const cJSON *params, bool for_update,
                         struct error *error)
{
    *options = (struct ingest_options){.dry_run = cJSON_IsTrue(field_get(params, "dry_run"))};
    for (int word = 0; word < INGEST_OPTION_WORDS; word++) {
        if (!read_word(options->words[word], field_get(params, word_keys[word]), error)) {
            return false;
        }
    }
    const cJSON *directed = field_get(params, "directed");
    if (directed) {
        options->direction = cJSON_IsTrue(directed) ? IMPORT_DIRECTED : IMPORT_UNDIRECTED;
    }
    const cJSON *header = field_get(params, "header");
    if (header) {
        options->header = cJSON_IsTrue(header) ? IMPORT_HEADER_PRESENT : IMPORT_HEADER_ABSENT;
    }
    const char *duplicates = json_get_string(params, "duplicates", "");
    for (int rule = 0; ingest_options_duplicates_names[rule]; rule++) {
        if (strcmp(duplicates, ingest_options_duplicates_names[rule]) == 0) {
            options->duplicates = (enum import_duplicates)rule;
        }
    }
    options->compact =
        strcmp(json_get_string(params, "layout", ""), record_layout_names[true]) == 0;
    options->whole = cJSON_IsTrue(field_get(params, "whole"));
    options->replace = cJSON_IsTrue(field_get(params, "replace"));
    options->merges = for_update && *duplicates;
    options->expects_version = field_get(params, "expect_version") != NULL;
    options->expected_version = (uint64_t)json_get_number(params, "expect_version", 0);
    const char *format = options->words[INGEST_OPTION_FORMAT];
    return !*format || import_check_format(format, error);
}

static const char *word_or_null(const struct ingest_options *options, enum ingest_option_word word)
{
    return *options->words[word] ? options->words[word] : NULL;
}

void ingest_options_put(struct text *out, const struct ingest_options *options)
{
    for (int word = 0; word < INGEST_OPTION_WORDS; word++) {
        if (*options->words[word]) {
            json_put_string(out, word_keys[word], options->words[word]);
        }
    }
    if (options->direction != IMPORT_DIRECTION_AUTO) {
        json_put_flag(out, "directed", options->direction == IMPORT_DIRECTED);
    }
    if (options->header != IMPORT_HEADER_AUTO) {
        json_put_flag(out, "header", options->header == IMPORT_HEADER_PRESENT);
    }
    if (options->duplicates != IMPORT_KEEP_LEAST || options->merges) {
        json_put_string(out, "duplicates", ingest_options_duplicates_names[options->duplicates]);
    }
    if (options->compact) {
        json_put_string(out, "layout", record_layout_names[true]);
    }
    if (options->whole) {
        json_put_flag(out, "whole", true);
    }
    if (options->replace) {
        json_put_flag(out, "replace", true);
    }
    if (options->expects_version) {
        json_put_count(out, "expect_version", options->expected_version);
    }
    if (options->dry_run) {
        json_put_flag(out, "dry_run", true);
    }
}

struct import_hints ingest_options_for_importer(const struct ingest_options *options)
{
    return (struct import_hints){
        .format = word_or_null(options, INGEST_OPTION_FORMAT),
        .direction = options->direction,
        .duplicates = options->duplicates,
        .source_column = word_or_null(options, INGEST_OPTION_SOURCE_COLUMN),
        .target_column = word_or_null(options, INGEST_OPTION_TARGET_COLUMN),
        .weight_column = word_or_null(options, INGEST_OPTION_WEIGHT_COLUMN),
        .header = options->header,
        .delimiter = word_or_null(options, INGEST_OPTION_DELIMITER),
        .encoding = word_or_null(options, INGEST_OPTION_ENCODING),
        .member = word_or_null(options, INGEST_OPTION_MEMBER),
        .compact = options->compact,
    };
}
