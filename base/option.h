/* The command-line parser of all three programs. A table of options drives the splitting of the
 * words, the checking of values, the suggestions and the help. Unlike getopt_long, it accepts no
 * abbreviations and has no global state. Nothing here allocates, and every string that it returns
 * points into the caller's words. Any thread. */
#pragma once

#include <stdio.h>

#include "base/error.h"
#include "base/suggest.h"
#include "base/util.h"

/* How a value is written, and the type of the variable that receives it. */
enum option_type {
    OPTION_IS_TEXT,     /* const char * */
    OPTION_IS_BUFFER,   /* char[PATH_MAX], which receives a copy */
    OPTION_IS_LIST,     /* whatever `append` takes; the option may be repeated */
    OPTION_IS_CHOICE,   /* unsigned: the index of a word in `value`, which reads "a|b|c" */
    OPTION_IS_SWITCH,   /* bool: true for the second of two such words */
    OPTION_IS_MODE,     /* unsigned: file permissions, in octal */
    OPTION_IS_DURATION, /* double: seconds, written as 90, 250ms, 15m, 12h or 30d */
    /* The remaining types must lie between `min` and `max`. */
    OPTION_IS_SIZE,     /* uint64_t: see size_parse */
    OPTION_IS_UNSIGNED, /* unsigned: see option_read_count */
    OPTION_IS_COUNT,    /* uint64_t: see option_read_count */
    OPTION_IS_DECIMAL,  /* double: only digits and a point */
    OPTION_IS_REAL,     /* double: see option_read_real */
    OPTION_IS_NUMBER,   /* double: see option_read_number */
    OPTION_IS_INTEGER,  /* double: a whole OPTION_IS_NUMBER */
};

struct option_spec {
    const char *name;  /* with its dashes */
    const char *value; /* what the help calls the value; NULL for a flag, which sets a bool */
    enum option_type type;
    size_t offset;    /* of the variable in the program's settings */
    const char *help; /* may have several lines; NULL hides the option from help and suggestions */
    double min;
    double max;           /* 0 for no upper bound */
    const char *heading;  /* of the section of the help that starts with this option */
    bool reloads;         /* a running program can change it; the help marks it with a star */
    const char *alias;    /* a second name, such as "-h" */
    const char *expected; /* describes a good value in errors; NULL for the type's own wording */
    bool (*append)(void *list, const char *text, struct error *error);
};

/* A bit for each of a table's options, by index. */
typedef unsigned __int128 option_set;

#define OPTION_TABLE_MAX 128
#define OPTION_BIT(index) ((option_set)1 << (index))

struct option_table {
    const struct option_spec *specs;
    size_t count;        /* at most OPTION_TABLE_MAX */
    option_set excluded; /* options that are treated as absent */
    bool underscores;    /* "--max_jobs" also names --max-jobs */
};

/* The first option that `word` names, up to any "=", or NULL. */
const struct option_spec *option_find(const struct option_table *table, const char *word);
/* Whether `word` starts like an option. "-" (stdin) and "-3" (a number) do not. */
bool option_has_dash(const char *word);

struct option_parser {
    struct option_table table;
    char *const *words; /* those not yet read */
    char *const *end;   /* just past the last word; may be NULL if the words end with a NULL */
    bool ended;         /* "--" has been read, so only operands follow */
};

enum option_word_kind {
    WORD_IS_OPTION,
    WORD_IS_UNKNOWN, /* starts like an option, but is not in the table */
    WORD_IS_OPERAND,
    WORD_IS_SEPARATOR, /* the first "--" */
};

struct option_word {
    enum option_word_kind kind;
    const char *text;
    const struct option_spec *spec; /* NULL unless the kind is WORD_IS_OPTION */
    const char *value;              /* from "=VALUE" or the next word; NULL if there is none */
};

/* Reads the next word, and also the one after it if that is a known option's value. Returns false
 * when no words are left. */
bool option_next(struct option_parser *parser, struct option_word *word);
/* Checks a known option and stores its value in `variable`. An error names the option. */
bool option_store(const struct option_word *word, void *variable, struct error *error);
/* Checks and stores a value from any source, such as a file. The caller prefixes an error with
 * where the value came from. After a failure of either function, `variable` is unspecified. */
bool option_store_text(const struct option_spec *spec, const char *text, void *variable,
                       struct error *error);

/* Offers each option's long name, without its "--". */
void option_offer_names(const struct option_table *table, struct suggestion *suggestion);
/* suggest_phrase for the name that is nearest to `word`, ignoring its dashes and any "=VALUE". */
struct suggest_text option_suggest(const struct option_table *table, const char *word,
                                   const char *prefix);
/* Fills `error` with "unknown option" and a suggestion, and returns false. */
bool option_refuse(const struct option_table *table, const char *word, struct error *error);

/* Prints the headings and a row for each option. `width` is that of the column of names and
 * values; 0 fits the column to the longest. */
void option_print_help(const struct option_table *table, int width, FILE *stream);

/* Each of these accepts only a finite number that fills the whole text. */
/* Only decimal digits. */
bool option_read_count(const char *text, uint64_t *count);
/* What strtod reads, but with no sign or space in front. */
bool option_read_real(const char *text, double *real);
/* Decimal, with an optional sign and exponent. If `whole`, an integer that JSON carries exactly. */
bool option_read_number(const char *text, bool whole, double *number);
