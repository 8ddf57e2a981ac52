#include "server/state/housekeeping.h"

#include <errno.h>
#include <sys/stat.h>

#include "base/file.h"
#include "base/log.h"
#include "base/size.h"
#include "base/space.h"
#include "server/state/datastore.h"

#define BUSY_TICKS 10 /* between rounds, while commits keep coming */
#define TOMBSTONES_A_ROUND 65536

struct tombstone_scan {
    const struct folder *folder;
    struct text gone; /* of tombstone_record */
    size_t seen;
};

static struct datastore *datastore_of(struct pool_work *work)
{
    return CONTAINER_OF(work, struct datastore, housekeeping.work);
}

static bool look_at_tombstone(void *record, void *context)
{
    const struct tombstone_record *tombstone = record;
    struct tombstone_scan *scan = context;
    enum folder_area area = tombstone->area == TOMBSTONE_VERSION ? FOLDER_GRAPHS : FOLDER_RESULTS;
    struct stat status;
    if (lstat(folder_path(scan->folder, area, tombstone->number).text, &status) != 0 &&
        errno == ENOENT) {
        text_append(&scan->gone, tombstone, sizeof *tombstone);
    }
    return ++scan->seen < TOMBSTONES_A_ROUND;
}

static bool delete_tombstones(struct database *database, void *context, struct error *error)
{
    const struct text *gone = context;
    const struct tombstone_record *tombstones = (const struct tombstone_record *)gone->data;
    bool ok = true;
    for (size_t i = 0; ok && i < gone->length / sizeof *tombstones; i++) {
        ok = database_delete_tombstone(database, &tombstones[i], error);
    }
    return ok;
}

/* `*left` says whether any remain. */
static bool clear_tombstones(struct datastore *datastore, bool *left, struct error *error)
{
    struct tombstone_scan scan = {.folder = &datastore->folder};
    bool ok =
        database_each_tombstone(datastore->catalogue.database, look_at_tombstone, &scan, error);
    size_t gone = scan.gone.length / sizeof(struct tombstone_record);
    ok = ok &&
         (!gone ||
          (file_sync_folder(folder_area_path(&datastore->folder, FOLDER_GRAPHS).text, error) &&
           file_sync_folder(folder_area_path(&datastore->folder, FOLDER_RESULTS).text, error) &&
           catalogue_transact(&datastore->catalogue, delete_tombstones, &scan.gone, error)));
    *left = gone < scan.seen || scan.seen == TOMBSTONES_A_ROUND;
    text_free(&scan.gone);
    return ok;
}

static void run_round(struct pool_work *work)
{
    struct datastore *datastore = datastore_of(work);
    struct error error;
    bool left = true;
    bool ok = database_rollback(datastore->catalogue.database, &error) &&
              clear_tombstones(datastore, &left, &error);
    ok &= database_checkpoint(datastore->catalogue.database, &error);
    if (!ok) {
        log_debug("the catalogue's housekeeping is put off: %s", error.message);
    }
    datastore->housekeeping.done = catalogue_restore_reserve(&datastore->catalogue) && ok && !left;
}

static void finish_round(struct pool_work *work)
{
    datastore_of(work)->housekeeping.busy = false;
}

void housekeeping_tick(struct datastore *datastore)
{
    struct housekeeping *housekeeping = &datastore->housekeeping;
    uint64_t commits = datastore->catalogue.commits;
    bool quiet = commits == housekeeping->commits;
    housekeeping->commits = commits;
    if (housekeeping->busy || (housekeeping->done && commits == housekeeping->covered)) {
        return;
    }
    if (quiet || ++housekeeping->ticks >= BUSY_TICKS) {
        housekeeping->busy = true;
        housekeeping->covered = commits;
        housekeeping->ticks = 0;
        pool_run(&datastore->catalogue.thread, &housekeeping->work, run_round, finish_round);
    }
}

/* The loop asks the file system only while the last commit found the disk nearly full. */
bool housekeeping_check_room(const struct datastore *datastore, bool has_unsaved_results,
                             struct error *error)
{
    if (!datastore->catalogue.disk_is_low) {
        return true;
    }
    struct space space = space_measure(datastore->folder.lock);
    uint64_t kept = has_unsaved_results ? space.floor : space.least;
    return space.free > kept ||
           error_set(error, ERROR_IO,
                     "the server's disk is full, but for the %s that it keeps free (--min-free); "
                     "drop graphs or delete jobs",
                     size_format(kept).text);
}
