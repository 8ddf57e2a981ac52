/* Error messages, with suggestions, for an unknown command, option or file. A function that takes
 * `error` fills it and returns false to reject the word. */
#pragma once

#include "base/error.h"
#include "base/suggest.h"
#include "client/cli/args/commands.h"

/* `group` is NULL, or the command whose action `word` should have been. */
bool usage_errors_unknown_command(const struct command *group, const char *word,
                                  struct error *error);
/* The action of `group`, or else the command, that is nearest to `word`. */
struct suggestion usage_errors_suggest_command(const struct command *group, const char *word);
/* `command` may be NULL. */
bool usage_errors_unknown_option(const struct command *command, const char *word,
                                 struct error *error);
/* Succeeds unless there is no file at `path`, in which case the error suggests a similar name. */
bool usage_errors_check_file(const char *path, struct error *error);
/* Adds the command's option names, without their "--", to the candidates of `suggestion`. */
void usage_errors_offer_options(struct suggestion *suggestion, const struct command *command);
/* The first command that has the option which `word` names, or NULL. */
const struct command *usage_errors_find_owner(const char *word);
