#include "base/budget.h"

bool budget_reserve(struct budget *budget, uint64_t bytes)
{
    uint64_t used = atomic_load(&budget->used);
    do {
        if (bytes > budget->limit - used) {
            return false;
        }
    } while (!atomic_compare_exchange_weak(&budget->used, &used, used + bytes));
    return true;
}

void budget_release(struct budget *budget, uint64_t bytes)
{
    atomic_fetch_sub(&budget->used, bytes);
}

uint64_t budget_available(const struct budget *budget)
{
    return budget->limit - atomic_load(&budget->used);
}
