/* What to say about a word that gsctl does not know. A refusal fills `error` and returns false. */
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
/* Succeeds unless there is no file at `path`, in which case it looks for one of a like name. */
bool usage_errors_check_file(const char *path, struct error *error);
/* Offers the names of the command's options, less their "--". */
void usage_errors_offer_options(struct suggestion *suggestion, const struct command *command);
/* The first command that has the option which `word` names, or NULL. */
const struct command *usage_errors_find_owner(const char *word);
