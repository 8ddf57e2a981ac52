#include "server/compute/waitlist.h"

#include "base/memory.h"

/* One tenant's use of one version. The version's memory is counted once for all of that tenant's
 * jobs. */
struct graph_use {
    struct graph_use *next; /* on the same version */
    const struct tenant *tenant;
    unsigned entries;
    unsigned admitted;
    uint64_t bytes; /* 0 until the graph has been opened */
};

static struct waitlist_entry *entry_at(const struct list *link)
{
    return CONTAINER_OF(link, struct waitlist_entry, link);
}

void waitlists_init(struct waitlists *waitlists)
{
    list_init(&waitlists->busy);
}

/* Returns the pointer to the tenant's use of the job's version, or else the NULL that ends the
 * chain. */
static struct graph_use **find_use(const struct job *job)
{
    struct graph_use **place = &job->version->uses;
    while (*place && (*place)->tenant != job->tenant) {
        place = &(*place)->next;
    }
    return place;
}

bool waitlist_open_entry(struct waitlists *waitlists, struct waitlist_entry *entry, struct job *job,
                         const struct waitlist_callbacks *calls)
{
    struct graph_use **place = find_use(job);
    if (!*place && !(*place = memory_zeroed(1, sizeof **place))) {
        return false;
    }
    (*place)->tenant = job->tenant;
    (*place)->entries++;
    *entry =
        (struct waitlist_entry){.waitlists = waitlists, .job = job, .calls = calls, .use = *place};
    list_init(&entry->link);
    return true;
}

void waitlist_close_entry(struct waitlist_entry *entry)
{
    waitlist_leave(entry);
    if (--entry->use->entries == 0) {
        *find_use(entry->job) = entry->use->next;
        memory_free(entry->use);
    }
}

/* `sign` is 1 or -1. */
static void count_graph(const struct waitlist_entry *entry, int sign)
{
    struct waitlist *waitlist = &entry->job->tenant->waitlist;
    uint64_t change = (uint64_t)sign * entry->use->bytes;
    waitlist->graph_bytes += change;
    waitlist->unmeasured += entry->use->bytes ? 0 : (unsigned)sign;
    entry->waitlists->graph_bytes += change;
}

static void measure_graph(const struct waitlist_entry *entry)
{
    bool counted = entry->use->admitted > 0;
    if (counted) {
        count_graph(entry, -1);
    }
    entry->use->bytes = graph_memory(entry->job->version->graph);
    if (counted) {
        count_graph(entry, 1);
    }
}

/* A tenant's first graph always has room. The last graph to be let in may exceed the tenant's
 * share, since a graph's size is not known until it is open. */
static bool has_graph_room(const struct waitlist_entry *entry)
{
    const struct tenant *tenant = entry->job->tenant;

    const struct waitlist *waitlist = &tenant->waitlist;
    if (entry->use->admitted || list_empty(&waitlist->admitted)) {
        return true;
    }
    uint64_t quota = tenant->record.memory;
    uint64_t shared = tenant->model->runtime->budget.limit / (tenant_is_admin(tenant) ? 2 : 4);
    return !waitlist->unmeasured && (!quota || waitlist->graph_bytes < quota) &&
           tenant_within_share(tenant, waitlist->graph_bytes, entry->waitlists->graph_bytes,
                               shared);
}

static bool has_scratch_room(const struct waitlist_entry *entry)
{
    return descriptors_have_scratch(entry->job->tenant, entry->scratch_files);
}

static void release_resources(struct waitlist_entry *entry)
{
    struct tenant *tenant = entry->job->tenant;
    if (entry->state == WAITLIST_ADMITTED) {
        descriptors_count_scratch(tenant, -(int)entry->scratch_files);
        if (--entry->use->admitted == 0) {
            count_graph(entry, -1);
        }
    }
    entry->state = WAITLIST_OUTSIDE;
    list_remove(&entry->link);
    if (list_empty(&tenant->waitlist.waiting)) {
        list_remove(&tenant->waitlist.link);
    }
}

static void take_resources(struct waitlist_entry *entry)
{
    struct tenant *tenant = entry->job->tenant;
    descriptors_count_scratch(tenant, (int)entry->scratch_files);
    if (entry->use->admitted++ == 0) {
        count_graph(entry, 1);
    }
    entry->state = WAITLIST_ADMITTED;
    list_insert(&tenant->waitlist.admitted, &entry->link);
}

/* Returns whether it admitted any job. */
static bool advance_tenant(struct waitlist *waitlist)
{
    bool any = false;
    LIST_EACH (link, &waitlist->waiting) {
        struct waitlist_entry *entry = entry_at(link);
        if (!has_graph_room(entry) || !has_scratch_room(entry)) {
            break;
        }
        release_resources(entry);
        take_resources(entry);
        entry->calls->resume(entry);
        any = true;
    }
    return any;
}

void waitlist_advance(struct waitlists *waitlists)
{
    /* Round robin: a tenant that is served goes to the back, so that all get their turn at the
     * shared memory and descriptors. */
    struct list served;
    list_init(&served);
    LIST_EACH (link, &waitlists->busy) {
        struct waitlist *waitlist = CONTAINER_OF(link, struct waitlist, link);
        if (advance_tenant(waitlist) && !list_empty(&waitlist->waiting)) {
            list_remove(link);
            list_insert(&served, link);
        }
    }
    LIST_EACH (link, &served) {
        list_remove(link);
        list_insert(&waitlists->busy, link);
    }
}

static bool goes_before(const struct waitlist_entry *entry, const struct waitlist_entry *other)
{
    const struct job_record *a = &entry->job->record;
    const struct job_record *b = &other->job->record;
    return a->priority != b->priority ? a->priority > b->priority : a->submitted < b->submitted;
}

bool waitlist_admit(struct waitlist_entry *entry, unsigned scratch_files)
{
    const struct list *waiting = &entry->job->tenant->waitlist.waiting;
    bool resumed = entry->state == WAITLIST_ADMITTED;
    bool reserved = resumed && scratch_files == entry->scratch_files;
    measure_graph(entry);
    release_resources(entry);
    entry->scratch_files = scratch_files;
    bool first = list_empty(waiting) || goes_before(entry, entry_at(waiting->next));
    if (!reserved && !((resumed || (first && has_graph_room(entry))) && has_scratch_room(entry))) {
        return false;
    }
    take_resources(entry);
    if (resumed) {
        waitlist_advance(entry->waitlists);
    }
    return true;
}

void waitlist_wait(struct waitlist_entry *entry)
{
    struct waitlists *waitlists = entry->waitlists;
    struct waitlist *waitlist = &entry->job->tenant->waitlist;
    if (list_empty(&waitlist->waiting)) {
        list_insert(&waitlists->busy, &waitlist->link);
    }
    struct list *before = waitlist->waiting.previous;
    while (before != &waitlist->waiting && goes_before(entry, entry_at(before))) {
        before = before->previous;
    }
    list_insert(before->next, &entry->link);
    entry->state = WAITLIST_WAITING;
    waitlist_advance(waitlists);
    if (waitlist->waiting.next != &entry->link) {
        return;
    }
    LIST_EACH (link, &waitlist->admitted) {
        if (entry_at(link)->job->record.priority < entry->job->record.priority) {
            entry_at(link)->calls->yield(entry_at(link));
        }
    }
}

void waitlist_leave(struct waitlist_entry *entry)
{
    release_resources(entry);
    waitlist_advance(entry->waitlists);
}

const char *waitlist_reason(const struct tenant *tenant)
{
    const struct list *waiting = &tenant->waitlist.waiting;
    if (list_empty(waiting)) {
        return NULL;
    }
    return has_scratch_room(entry_at(waiting->next))
               ? "for your earlier jobs, whose open graphs take your share of the memory"
               : "for other jobs to end, since the server's ulimit -n allows no more scratch files";
}
