#include "storage/import/support/memory_charge.h"

#include "base/size.h"

bool memory_charge_raise(struct memory_charge *charge, uint64_t bytes, const char *name,
                         const char *what, struct error *error)
{
    if (bytes <= charge->bytes) {
        return true;
    }
    struct budget *budget = &charge->space->budget;
    if (!budget_reserve(budget, bytes - charge->bytes)) {
        return error_set(error, ERROR_QUOTA,
                         "%.200s: %s needs at least %s of memory, which does not fit in the "
                         "import's %s; raise --memory",
                         name, what, size_format(bytes).text, size_format(budget->limit).text);
    }
    charge->bytes = bytes;
    return true;
}

void memory_charge_release(struct memory_charge *charge)
{
    if (charge->bytes) {
        budget_release(&charge->space->budget, charge->bytes);
        charge->bytes = 0;
    }
}
