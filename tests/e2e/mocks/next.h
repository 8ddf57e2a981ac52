/* For libraries that are preloaded: NEXT(name) is the function that theirs stands in front of. */
#pragma once

#include <dlfcn.h>
#include <stdatomic.h>

static inline void *find_next(void *_Atomic *known, const char *name)
{
    if (!atomic_load(known)) {
        atomic_store(known, dlsym(RTLD_NEXT, name));
    }
    return atomic_load(known);
}

#define NEXT(name)                                                                                 \
    ({                                                                                             \
        static void *_Atomic known;                                                                \
        (__typeof__(name) *)find_next(&known, #name);                                              \
    })
