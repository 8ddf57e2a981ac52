#include "server/model/graph_names.h"

#include <string.h>

#include "base/log.h"
#include "server/model/model.h"

/* The next other entry of the same owner and name that has not been dropped. */
static struct graph_entry *find_namesake(const struct graph_entry *entry)
{
    LIST_EACH (link, &entry->model->graphs.all) {
        struct graph_entry *other = CONTAINER_OF(link, struct graph_entry, link);
        if (other != entry && other->owner == entry->owner && other->state != ENTRY_DROPPED &&
            strcmp(other->record.name, entry->record.name) == 0) {
            return other;
        }
    }
    return NULL;
}

bool graph_names_check_stable(const struct graph_entry *entry, struct error *error)
{
    const struct graph_entry *other = find_namesake(entry);
    return !(other && other->replacing) ||
           error_set(error, ERROR_BUSY, "the graph '%s' is being replaced just now; try again",
                     entry->record.name);
}

void graph_names_begin_replacing(struct graph_entry *entry)
{
    entry->replacing = true;
}

bool graph_names_store_replacement(struct database *database, const struct graph_record *record,
                                   struct error *error)
{
    uint64_t old;
    return database_find_graph(database, record, &old, error) &&
           (!old || (database_copy_shares(database, old, record->number, error) &&
                     database_delete_graph(database, old, error)));
}

void graph_names_end_replacing(struct graph_entry *entry, bool stored)
{
    entry->replacing = false;
    struct graph_entry *old = stored ? find_namesake(entry) : NULL;
    if (!old) {
        return;
    }
    LIST_EACH (link, &old->shares) {
        list_remove(link);
        list_insert(&entry->shares, link);
    }
    log_info("replaced the graph %s of %s", old->record.name, old->record.owner);
    graphs_retain(old);
    graphs_forget(old);
}
