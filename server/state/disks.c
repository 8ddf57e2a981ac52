#include "server/state/disks.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/log.h"
#include "storage/format/page.h"
#include "storage/graph/graph.h"

#define MISSING_START "part of the graph is in data folder "
#define MISSING_END "), which is missing"

/* The paths of a graph's folder on one disk other than disk 0, and of its claim and link on disk
 * 0. */
struct part {
    char folder[PATH_MAX];
    char claim[PATH_MAX];
    char link[PATH_MAX];
};

/* A disk can be unmounted between two calls of disks_rescan, and leave its mount point behind. */
static bool is_there(const struct disks *disks, unsigned disk)
{
    return disks->present >> disk & 1 && disks_is_marked(disks, disk);
}

static bool is_absent(const char *path)
{
    struct stat status;
    return lstat(path, &status) != 0 && errno == ENOENT;
}

/* With an empty name, `folder` and `claim` are the parent folders for all graphs. */
static bool locate(const struct disks *disks, unsigned disk, const char *name, struct part *part,
                   struct error *error)
{
    struct path graphs = folder_area_path(disks->home, FOLDER_GRAPHS);
    char graph[PATH_MAX];
    return file_path(part->folder, error, "%s/" DISKS_PARTITIONS "/%s", disks->paths[disk], name) &&
           file_path(part->claim, error, "%s/disks/claims-%u/%s", disks->home->root, disk, name) &&
           file_path(graph, error, "%s/%s", graphs.text, name) &&
           page_disk_path(graph, disk, part->link, error);
}

static bool is_foreign(const struct part *part)
{
    return is_absent(part->claim) && !is_absent(part->folder);
}

/* The link is made first, so that a sweep never mistakes the claim for a leftover. */
static bool extend(const struct part *part, unsigned disk, const char *name, struct error *error)
{
    char target[PATH_MAX];
    return file_path(target, error, "../../disks/%u/%s", disk, name) &&
           file_remove(part->link, error) &&
           (symlink(target, part->link) == 0 ||
            error_system(error, errno, "cannot create %s", part->link)) &&
           file_make_folder(part->claim, error) && file_remove(part->folder, error) &&
           file_make_folder(part->folder, error);
}

bool disks_make_graph(const struct disks *disks, const char *graph, uint32_t *mask,
                      struct error *error)
{
    *mask = 1;
    bool ok = file_make_folder(graph, error);
    for (unsigned disk = 1; ok && disk < FACTS_MAX_DISKS; disk++) {
        struct part part;
        if (!is_there(disks, disk)) {
            continue;
        }
        ok = locate(disks, disk, basename(graph), &part, error);
        if (ok && !is_foreign(&part)) {
            ok = extend(&part, disk, basename(graph), error);
            *mask |= 1U << disk;
        }
    }
    return ok;
}

/* After a failure the claim stays, for the next sweep. The sync keeps a power cut from bringing the
 * folder back without its claim, since nothing would ever delete it then. */
static void release(const struct part *part)
{
    struct error error;
    if (!(file_remove(part->folder, &error) && file_sync_parent(part->folder, &error) &&
          file_remove(part->claim, &error))) {
        log_warning("%s", error.message);
    }
}

void disks_remove_graph(const struct disks *disks, const char *graph)
{
    for (unsigned disk = 1; disk < FACTS_MAX_DISKS; disk++) {
        struct part part;
        if (is_there(disks, disk) &&
            locate(disks, disk, basename(graph), &part, &(struct error){0}) && !is_foreign(&part)) {
            release(&part);
        }
    }
    folder_remove(graph);
}

bool disks_missing_error(const struct disks *disks, unsigned disk, struct error *error)
{
    return error_set(error, ERROR_IO, MISSING_START "%u (%s" MISSING_END "; %s", disk,
                     disks->paths[disk] ? disks->paths[disk] : "not on record",
                     disks->given >> disk & 1 ? "mount it, or restart with its new path in --data"
                                              : "restart the server with it in --data");
}

bool disks_check(const struct disks *disks, uint32_t mask, struct error *error)
{
    for (unsigned disk = 1; disk < FACTS_MAX_DISKS; disk++) {
        if (mask >> disk & 1 && !is_there(disks, disk)) {
            return disks_missing_error(disks, disk, error);
        }
    }
    return true;
}

bool disks_check_graph(const struct disks *disks, const char *graph, struct error *error)
{
    struct graph_facts facts;
    return !graph_read_facts(graph, &facts, &(struct error){0}) ||
           disks_check(disks, facts.disks, error);
}

/* Goes through a disk's claims, or else its folders, until `visit` is true for one. */
static bool search(const struct disks *disks, unsigned disk, bool claims,
                   bool (*visit)(const struct part *part))
{
    struct part part;
    struct error error;
    DIR *items =
        locate(disks, disk, "", &part, &error) ? opendir(claims ? part.claim : part.folder) : NULL;
    bool found = false;
    if (items) {
        for (const struct dirent *item; !found && (item = readdir(items));) {
            found = isdigit((unsigned char)item->d_name[0]) &&
                    locate(disks, disk, item->d_name, &part, &error) && visit(&part);
        }
        closedir(items);
    }
    return found;
}

static bool is_linked(const struct part *part)
{
    return !is_absent(part->link);
}

static bool remove_leftover(const struct part *part)
{
    if (!is_linked(part)) {
        log_info("removing the leftover %s", part->folder);
        release(part);
    }
    return false;
}

static bool report_foreign(const struct part *part)
{
    if (is_foreign(part) && !is_linked(part)) {
        log_warning("%s is unknown to this catalogue, and is left alone; restore all data folders "
                    "from one backup, or delete it",
                    part->folder);
    }
    return false;
}

void disks_sweep(const struct disks *disks, uint32_t mask)
{
    for (unsigned disk = 1; disk < FACTS_MAX_DISKS; disk++) {
        if (mask >> disk & 1) {
            search(disks, disk, true, remove_leftover);
            search(disks, disk, false, report_foreign);
        }
    }
}

bool disks_is_used(const struct disks *disks, unsigned disk)
{
    return search(disks, disk, true, is_linked);
}

/* This matches the message's wording, because a job's stored error may hold a path that has since
 * changed. */
void disks_redact(struct error *error)
{
    char *start = strstr(error->message, MISSING_START);
    char *path = start ? strstr(start, " (") : NULL;
    if (path) {
        /* A long path may have been cut short with its message. */
        const char *end = strstr(path, MISSING_END);
        const char *rest = end ? end + 1 : "";
        memmove(path, rest, strlen(rest) + 1);
    }
}
