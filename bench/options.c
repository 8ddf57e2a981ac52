#include "bench/options.h"

#include <string.h>

#include "base/log.h"

#define HELP_WIDTH 24

bool options_append(void *variable, const char *word, struct error *error)
{
    struct option_list *list = variable;
    if (!list) {
        return error_set(error, ERROR_INVALID, "unexpected argument '%s'", word);
    }
    if (list->count == OPTION_LIST_LIMIT) {
        return error_set(error, ERROR_INVALID, "too many arguments at '%s'; the limit is %d", word,
                         OPTION_LIST_LIMIT);
    }
    list->words[list->count++] = word;
    return true;
}

bool options_parse(const struct option_table *table, void *settings, char **argv,
                   struct option_list *operands, struct option_list *server_flags,
                   struct error *error)
{
    struct option_parser parser = {*table, .words = argv};
    struct option_word word;
    bool ok = true;
    for (int index = 0; ok && option_next(&parser, &word); index = (int)(parser.words - argv)) {
        const struct option_spec *spec = word.spec;
        if (spec) {
            /* It is obvious that a later number overrides an earlier one, but a user may expect
             * two sweeps or two reports to add up. */
            if (spec->value && spec->type == OPTION_IS_TEXT &&
                options_include((const char *const *)argv, (size_t)index, spec->name)) {
                log_warning("an earlier %s has no effect: only the last one counts", spec->name);
            }
            ok = option_store(&word, (char *)settings + spec->offset, error);
        } else if (parser.ended) {
            ok = word.kind == WORD_IS_SEPARATOR || options_append(server_flags, word.text, error);
        } else {
            /* No operand is stdin or a negative number. */
            ok = *word.text == '-' ? option_refuse(table, word.text, error)
                                   : options_append(operands, word.text, error);
        }
    }
    return ok;
}

bool options_include(const char *const *words, size_t count, const char *name)
{
    size_t length = strcspn(name, "=");
    for (size_t i = 0; i < count && strcmp(words[i], "--") != 0; i++) {
        if (strcspn(words[i], "=") == length && strncmp(words[i], name, length) == 0) {
            return true;
        }
    }
    return false;
}

void options_warn_if_given(int argc, char **argv, const char *name, const char *reason)
{
    if (options_include((const char *const *)argv, (size_t)argc, name)) {
        log_warning("%s has no effect %s", name, reason);
    }
}

void options_print_help(const struct option_table *table)
{
    option_print_help(table, HELP_WIDTH, stdout);
}
