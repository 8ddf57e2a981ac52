#include "base/openmp.h"

#include <stdbool.h>
#include <string.h>

static char **first_place; /* where the hidden variables start in the environment */
static char *first_hidden;

static bool is_for_openmp(const char *variable)
{
    return strncmp(variable, "OMP_", 4) == 0 || strncmp(variable, "GOMP_", 5) == 0;
}

/* Moves the variables to the end of the environment array, and terminates the array before them.
 * libc has not been initialised yet, so getenv and unsetenv do not work. */
static void hide_variables(int count, char **arguments, char **environment)
{
    (void)count;
    (void)arguments;
    first_place = environment;
    for (char **place = environment; *place; place++) {
        char *variable = *place;
        if (!is_for_openmp(variable)) {
            *place = *first_place;
            *first_place++ = variable;
        }
    }
    first_hidden = *first_place;
    *first_place = NULL;
}

/* The dynamic loader calls these before the constructor of any shared library. */
__attribute__((used, section(".preinit_array"))) static __typeof__(hide_variables) *const hook =
    hide_variables;

const char *openmp_restore_environment(void)
{
    if (first_hidden) {
        *first_place = first_hidden;
    }
    return first_hidden;
}
