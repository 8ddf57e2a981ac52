/* The options that gsctl itself knows. Algorithms' parameters come from the server. */
#pragma once

#include "base/option.h"

enum option {
    OPTION_ADD,
    OPTION_REMOVE,
    OPTION_REMOVE_VERTICES,
    OPTION_ADDED_DUPLICATES,
    OPTION_EXPECT_VERSION,
    OPTION_REPLACE,
    OPTION_UPLOAD_KEY,
    OPTION_DIRECTED,
    OPTION_UNDIRECTED,
    OPTION_INPUT_FORMAT,
    OPTION_VERTICES,
    OPTION_SOURCE_COLUMN,
    OPTION_TARGET_COLUMN,
    OPTION_WEIGHT_COLUMN,
    OPTION_HEADER,
    OPTION_NO_HEADER,
    OPTION_DELIMITER,
    OPTION_ENCODING,
    OPTION_MEMBER,
    OPTION_DUPLICATES,
    OPTION_LAYOUT,
    OPTION_WHOLE,
    OPTION_DRY_RUN,
    OPTION_SERVER_PATH,
    OPTION_SAMPLE,
    OPTION_SOURCES_FROM,
    OPTION_JOBS_FROM,
    OPTION_WAIT,
    OPTION_FORECAST,
    OPTION_KEY,
    OPTION_PRIORITY,
    OPTION_SPILL,
    OPTION_JOB_TIMEOUT,
    OPTION_VERSION,
    OPTION_GRAPH,
    OPTION_STATE,
    OPTION_LIMIT,
    OPTION_WAIT_TIMEOUT,
    OPTION_TOP,
    OPTION_VERTEX,
    OPTION_OUTPUT,
    OPTION_ROW_FORMAT,
    OPTION_OUTPUT_FORMAT,
    OPTION_GRAPH_FORMAT,
    OPTION_VERTICES_OUTPUT,
    OPTION_ID_MEMORY,
    OPTION_RAW,
    OPTION_MEMORY,
    OPTION_THREADS,
    OPTION_PLUGINS,
    OPTION_PARAM,
    OPTION_USER,
    OPTION_MEMORY_QUOTA,
    OPTION_DISK_QUOTA,
    OPTION_SCRATCH_QUOTA,
    OPTION_JOBS_QUOTA,
    OPTION_QUEUED_QUOTA,
    OPTION_WEIGHT,
    OPTION_FORCE,
    OPTION_DELETE_ORPHAN,
    OPTION_ADOPTED_NAME,
    OPTION_ADOPTER,
    OPTION_INTERVAL,
    OPTION_FRAMES,
    OPTION_SOCKET,
    OPTION_HOST,
    OPTION_TOKEN_FILE,
    OPTION_TLS,
    OPTION_CA_FILE,
    OPTION_PLAINTEXT,
    OPTION_AS,
    OPTION_JSON,
    OPTION_HELP,
    OPTION_COUNT,
};

_Static_assert(OPTION_COUNT <= OPTION_TABLE_MAX, "each option has a bit in an option_set");

#define OPTIONS_ALL (~(option_set)0)
#define OPTIONS_CONNECTION                                                                         \
    (OPTION_BIT(OPTION_SOCKET) | OPTION_BIT(OPTION_HOST) | OPTION_BIT(OPTION_TOKEN_FILE) |         \
     OPTION_BIT(OPTION_TLS) | OPTION_BIT(OPTION_CA_FILE) | OPTION_BIT(OPTION_PLAINTEXT) |          \
     OPTION_BIT(OPTION_AS))
#define OPTIONS_COMMON (OPTIONS_CONNECTION | OPTION_BIT(OPTION_JSON) | OPTION_BIT(OPTION_HELP))

extern const struct option_spec option_specs[OPTION_COUNT];

/* The table of only the `allowed` options. */
struct option_table options_table(option_set allowed);
/* The option among the `allowed` bits that `word` names, up to any "=", or OPTION_COUNT. Two
 * options may have one name if no command takes both. */
enum option options_find(const char *word, option_set allowed);
