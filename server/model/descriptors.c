#include "server/model/descriptors.h"

#include <sys/resource.h>

#include "base/log.h"
#include "server/model/model.h"
#include "storage/format/file_cache.h"
#include "storage/io/reader.h"

#define MAX_WITHHELD 512  /* withheld from clients, unless the fixed part needs more */
#define OWN_FILES 24      /* standard streams, the loop, sockets, locks and the catalogue */
#define THREAD_FILES 2    /* per pool thread, such as a file that it writes and its folder */
#define IMPORT_FILES 12   /* extra per import thread: its input, sort and graph files */
#define FREE_PATH_FILES 6 /* input files of imports that do not displace a connection */
#define LEAST_SCRATCH (4 * DESCRIPTORS_JOB)

static unsigned count_fixed(const struct model *model, unsigned others)
{
    unsigned disks = 32U - (unsigned)__builtin_clz(model->datastore->disks.given | 1);
    const struct settings *settings = model->runtime->settings;
    unsigned count = OWN_FILES + DESCRIPTORS_OPERATOR + FREE_PATH_FILES + others + disks +
                     reader_descriptors(settings->engine.threads, disks) +
                     (IMPORT_THREADS + UPDATE_THREADS) * IMPORT_FILES;
    for (size_t i = 0; i < POOL_KINDS; i++) {
        count += model->runtime->pools[i].count * THREAD_FILES;
    }
    return count;
}

void descriptors_divide(struct model *model, unsigned others)
{
    struct descriptors *descriptors = &model->descriptors;
    struct rlimit files;
    unsigned limit =
        getrlimit(RLIMIT_NOFILE, &files) == 0 ? (unsigned)MIN(files.rlim_cur, INT_MAX) : INT_MAX;
    unsigned cached = CLAMP(limit / 16, 16, 1024);
    file_cache_set_capacity(cached);
    descriptors->limit = limit;
    descriptors->fixed = count_fixed(model, others) + cached;
    descriptors->clients = limit - MIN(limit / 2, MAX_WITHHELD);

    unsigned needed = descriptors->fixed + LEAST_SCRATCH;
    if (needed <= limit - limit / 4) {
        descriptors->clients = MIN(descriptors->clients, limit - needed);
    } else {
        log_warning("ulimit -n is %u, so a busy server may run out of descriptors; raise it to %u",
                    limit, 2 * needed);
    }
}

unsigned descriptors_connections(const struct model *model)
{
    unsigned files = model->descriptors.held.path_files;
    return model->descriptors.clients - (files - MIN(files, FREE_PATH_FILES));
}

unsigned descriptors_tenant_connections(const struct tenant *tenant)
{
    unsigned share = tenant->model->descriptors.clients / 4 * 3;
    unsigned files = tenant->descriptors.path_files;
    return share - MIN(share, files);
}

/* As in tenant_within_share, a tenant may take half of what other tenants leave. The room for these
 * files is half of the clients' part, or what connections leave free if that is less. */
bool descriptors_take_path_file(struct tenant *tenant, struct error *error)
{
    struct model *model = tenant->model;
    struct descriptors *descriptors = &model->descriptors;
    unsigned connections = descriptors->open_connections;
    unsigned vacant = descriptors->clients - MIN(descriptors->clients, connections);
    unsigned room = MIN(descriptors->clients / 2, vacant) + FREE_PATH_FILES;
    if (tenant->descriptors.path_files + descriptors->held.path_files >= room) {
        return error_set(error, ERROR_BUSY,
                         "the server cannot hold more files open for your imports by path; wait "
                         "for some to end, upload the files, or have its ulimit -n raised");
    }
    tenant->descriptors.path_files++;
    descriptors->held.path_files++;
    return true;
}

void descriptors_return_path_file(struct tenant *tenant)
{
    tenant->descriptors.path_files--;
    tenant->model->descriptors.held.path_files--;
}

bool descriptors_have_scratch(const struct tenant *tenant, unsigned count)
{
    const struct model *model = tenant->model;
    const struct descriptors *descriptors = &model->descriptors;
    /* Under a high limit, --max-connections keeps clients from taking all of their part. */
    unsigned clients = MIN(descriptors->clients,
                           model->runtime->settings->max_connections + descriptors->clients / 2);
    unsigned left = descriptors->limit - MIN(descriptors->limit, descriptors->fixed + clients);
    unsigned room = MAX(left, LEAST_SCRATCH);
    return count == 0 || tenant_within_share(tenant, tenant->descriptors.scratch,
                                             descriptors->held.scratch + count - 1, room);
}

void descriptors_count_scratch(struct tenant *tenant, int count)
{
    tenant->descriptors.scratch += (unsigned)count;
    tenant->model->descriptors.held.scratch += (unsigned)count;
}
