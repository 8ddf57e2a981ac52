/* The program defines exit() itself, so the dynamic linker binds the libraries' calls to this one.
 * Outside a trap it passes the call on to libc. */
#include "storage/import/bytes/exit_trap.h"

#include <dlfcn.h>
#include <setjmp.h>
#include <stdlib.h>

static _Thread_local jmp_buf *trap;

__attribute__((visibility("default"))) void exit(int status)
{
    if (trap) {
        longjmp(*trap, 1);
    }
    void (*next)(int) = (void (*)(int))dlsym(RTLD_NEXT, "exit");
    if (next) {
        next(status);
    }
    _Exit(status);
}

bool exit_trap_run(exit_trap_fn *call, void *context, struct error *error)
{
    jmp_buf *outer = trap;
    jmp_buf here;
    if (setjmp(here) != 0) {
        trap = outer;
        return error_memory(error);
    }
    trap = &here;
    bool ok = call(context, error);
    trap = outer;
    return ok;
}
