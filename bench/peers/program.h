/* Runs a peer's programs and reads what they print. */
#pragma once

#include "bench/peers/peer.h"

struct program_number {
    char text[24];
};

/* Use as `program_number(n).text` within one expression. */
struct program_number program_number(uint64_t number);

/* Runs words[0] from the peer's folder on `threads` cores, into peer->output. `words`, up to 32,
 * end in NULL. With 0 threads, it gets every core. OpenMP binds each thread to a core, unless the
 * environment says otherwise. */
bool program_run(struct peer *peer, unsigned threads, const char *const *words,
                 struct error *error);
/* The number that follows the last `marker` in the output. */
bool program_read(const struct peer *peer, const char *marker, double *number, struct error *error);
/* The least of the numbers that follow a `marker`. */
bool program_read_least(const struct peer *peer, const char *marker, double *number,
                        struct error *error);
/* Fails unless the number that program_read finds is `expected`. */
bool program_expect(const struct peer *peer, const char *marker, double expected,
                    struct error *error);
/* Sets the folder of a peer that stands for gsctl: beside this program, or in ../client from it. */
bool program_find_gsctl(struct peer *gsctl, struct error *error);
