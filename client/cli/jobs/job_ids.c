#include "client/cli/jobs/job_ids.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "client/cli/args/line_reader.h"
#include "client/cli/term/display.h"

#define DIGITS "0123456789"

enum {
    MOST_DIGITS = 18,
    LONGEST_RANGE = 1000000,
    LONGEST_DESCRIPTION = 400
};

/* Returns what follows the number, or NULL if there is none. */
static const char *read_number(const char *text, uint64_t *number)
{
    size_t digits = strspn(text, DIGITS);
    *number = strtoull(text, NULL, 10);
    return digits > 0 && digits <= MOST_DIGITS && *text != '0' ? text + digits : NULL;
}

static bool read_range(const char *word, uint64_t *first, uint64_t *last)
{
    const char *rest = read_number(word, first);
    return rest && *rest == '-' && (rest = read_number(rest + 1, last)) && !*rest;
}

bool job_ids_are_many(const struct session *session)
{
    const char *word = session_operand(session, 0);
    uint64_t first;
    uint64_t last;
    return session_operand(session, 1) || strcmp(word, "-") == 0 || read_range(word, &first, &last);
}

static bool add_word(struct session *session, cJSON *ids, const char *word)
{
    uint64_t first;
    uint64_t last;
    if (strpbrk(word, "./") && access(word, R_OK) == 0) {
        return session_usage(session, "%s is a file; for the job ids in it, write - <%s", word,
                             word);
    }
    if (!read_range(word, &first, &last)) {
        cJSON_AddItemToArray(ids, cJSON_CreateString(word));
        return true;
    }
    if (last < first || last - first >= LONGEST_RANGE) {
        return session_usage(session, "a range of jobs rises, and holds up to a million: not '%s'",
                             word);
    }
    for (uint64_t number = first; number <= last; number++) {
        char id[MOST_DIGITS + 1];
        snprintf(id, sizeof id, "%" PRIu64, number);
        cJSON_AddItemToArray(ids, cJSON_CreateString(id));
    }
    return true;
}

static bool add_stdin(struct session *session, cJSON *ids)
{
    struct line_reader lines;
    bool ok = line_reader_open(&lines, "-", &session->error);
    for (char *line; ok && (line = line_reader_next(&lines));) {
        for (char *word; ok && (word = strtok_r(line, " \t", &line));) {
            ok = add_word(session, ids, word);
        }
    }
    return line_reader_close(&lines, &session->error) && ok;
}

bool job_ids_expand(struct session *session)
{
    cJSON *ids = cJSON_CreateArray();
    bool ok = true;
    for (const cJSON *operand = session->arguments.operands->child; ok && operand;
         operand = operand->next) {
        ok = strcmp(operand->valuestring, "-") == 0 ? add_stdin(session, ids)
                                                    : add_word(session, ids, operand->valuestring);
    }
    cJSON_Delete(session->arguments.operands);
    session->arguments.operands = ids;
    return ok && (ids->child ||
                  error_set(&session->error, ERROR_INVALID,
                            "stdin has no job ids; give it those that 'gsctl submit' printed"));
}

static bool follows(const cJSON *id, const cJSON *next)
{
    uint64_t one;
    uint64_t other;
    const char *rest = read_number(id->valuestring, &one);
    return rest && !*rest && (rest = read_number(next->valuestring, &other)) && !*rest &&
           other == one + 1;
}

bool job_ids_describe(struct text *out, const cJSON *ids)
{
    for (const cJSON *id = ids->child; id && out->length <= LONGEST_DESCRIPTION; id = id->next) {
        const cJSON *first = id;
        while (id->next && follows(id, id->next)) {
            id = id->next;
        }
        text_append_string(out, out->length ? " " : "");
        escape_controls(out, first->valuestring, strlen(first->valuestring));
        if (id != first) {
            text_printf(out, "-%s", id->valuestring);
        }
    }
    display_require_memory(!out->failed);
    return out->length > 0 && out->length <= LONGEST_DESCRIPTION;
}
