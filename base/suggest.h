/* Finds the name that a mistyped name was probably meant to be. Start from {typed}, and offer every
 * name that the user may know of. Nothing here allocates. Any thread. */
#pragma once

#define SUGGEST_NAME_SIZE 136 /* longer names are never suggested */

struct suggestion {
    const char *typed;
    char best[SUGGEST_NAME_SIZE]; /* empty while nothing is close */
    unsigned cost;
};

/* A name is close if it is within a few edits of the typed name (longer names allow more), or if
 * one of the two starts a word of the other. Case is ignored, and '-' equals '_'. Among equally
 * close names, the first one offered wins. */
void suggest_offer(struct suggestion *suggestion, const char *name);

struct suggest_text {
    char text[SUGGEST_NAME_SIZE + 32];
};

/* Returns " (did you mean 'PREFIXname'?)", or "". Use it as `suggest_phrase(...).text` within one
 * expression. */
struct suggest_text suggest_phrase(const struct suggestion *suggestion, const char *prefix);
