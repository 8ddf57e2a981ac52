#include "base/suggest.h"

#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include "base/util.h"

enum {
    MOST_EDITS = 3,
    SHORTEST_PART = 3,
    /* An edit costs 2, so that a prefix match costs more than one edit and less than two. */
    EDIT_COST = 2,
    PREFIX_COST = 3,
    PART_COST = 5
};

static void fold(char *out, const char *name)
{
    for (; *name; name++) {
        bool upper = *name >= 'A' && *name <= 'Z';
        *out++ = (char)(upper ? *name - 'A' + 'a' : *name == '_' ? '-' : *name);
    }
    *out = '\0';
}

/* Whether at most `edits` insertions, deletions, substitutions or swaps of letters turn `one` into
 * `other`. */
static bool is_within(const char *one, const char *other, size_t edits)
{
    for (; *one && *one == *other; one++, other++) {
    }
    if (!*one || !*other) {
        return strlen(*one ? one : other) <= edits;
    }
    return edits > 0 &&
           (is_within(one + 1, other + 1, edits - 1) || is_within(one + 1, other, edits - 1) ||
            is_within(one, other + 1, edits - 1) ||
            (one[0] == other[1] && one[1] == other[0] && is_within(one + 2, other + 2, edits - 1)));
}

/* Returns the cost of the difference between two names, or a negative number if they are not
 * close. */
static int measure(const char *typed, const char *name)
{
    bool shorter = strlen(typed) < strlen(name);
    const char *whole = shorter ? name : typed;
    const char *part = shorter ? typed : name;
    const char *at = strlen(part) >= SHORTEST_PART ? strstr(whole, part) : NULL;
    int cost = at == whole ? PREFIX_COST : at && strchr("-/.", at[-1]) ? PART_COST : -1;
    size_t most = MIN(strlen(whole) / 3, MOST_EDITS);
    for (size_t edits = 0; edits <= most; edits++) {
        if (is_within(typed, name, edits)) {
            return cost < 0 ? (int)edits * EDIT_COST : MIN(cost, (int)edits * EDIT_COST);
        }
    }
    return cost;
}

void suggest_offer(struct suggestion *suggestion, const char *name)
{
    char typed[SUGGEST_NAME_SIZE];
    char folded[SUGGEST_NAME_SIZE];
    if (strnlen(suggestion->typed, sizeof typed) == sizeof typed || strlen(name) >= sizeof folded) {
        return;
    }
    fold(typed, suggestion->typed);
    fold(folded, name);
    int cost = measure(typed, folded);
    if (cost >= 0 && (!*suggestion->best || (unsigned)cost < suggestion->cost)) {
        memcpy(suggestion->best, name, strlen(name) + 1);
        suggestion->cost = (unsigned)cost;
    }
}

struct suggest_text suggest_phrase(const struct suggestion *suggestion, const char *prefix)
{
    struct suggest_text phrase = {""};
    if (*suggestion->best) {
        snprintf(phrase.text, sizeof phrase.text, " (did you mean '%s%s'?)", prefix,
                 suggestion->best);
    }
    return phrase;
}
