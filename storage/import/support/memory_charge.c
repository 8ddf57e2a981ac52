#include "storage/import/support/memory_charge.h"

#include "base/size.h"

bool claim_raise(struct claim *claim, uint64_t bytes, const char *name, const char *what,
                 struct error *error)
{
    if (bytes <= claim->bytes) {
        return true;
    }
    struct budget *budget = &claim->space->budget;
    if (!budget_reserve(budget, bytes - claim->bytes)) {
        return error_set(error, ERROR_QUOTA,
                         "%.200s: %s needs at least %s of memory, which does not fit in the "
                         "import's %s; raise --memory",
                         name, what, size_format(bytes).text, size_format(budget->limit).text);
    }
    claim->bytes = bytes;
    return true;
}

void claim_release(struct claim *claim)
{
    if (claim->bytes) {
        budget_release(&claim->space->budget, claim->bytes);
        claim->bytes = 0;
    }
}
