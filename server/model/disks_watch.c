#include "server/model/disks_watch.h"

#include <string.h>

#include "server/server.h"

static void review(struct task *task)
{
    struct server *server = CONTAINER_OF(task, struct server, watch.task);
    server->watch.returned = disks_review(&server->disks);
}

static void finish_review(struct task *task)
{
    struct server *server = CONTAINER_OF(task, struct server, watch.task);
    server->watch.busy = false;
    if (!server->watch.returned || server->stopping) {
        return;
    }
    /* Open files may be those of the old mount, and dropped graphs may have lists on the disk. */
    versions_close_idle(server);
    versions_tidy_anew(server);
}

void disks_patrol(struct server *server)
{
    if (server->disks.given && !server->watch.busy) {
        server->watch.busy = true;
        pool_run(&server->pools[POOL_FILES], &server->watch.task, review, finish_review);
    }
}

void disks_put_folders(struct text *out, const struct tenant *viewer)
{
    const struct disks *disks = &viewer->server->disks;
    json_open_array(out, "data_folders");
    for (unsigned disk = 0; disk < FACTS_MAX_DISKS; disk++) {
        if ((disks->wanted | 1) >> disk & 1) {
            const char *path = disk ? disks->paths[disk] : disks->home->root;
            json_open_object(out, NULL);
            json_put_count(out, "disk", disk);
            json_put_string(out, "path", tenant_is_admin(viewer) ? path : NULL);
            json_put_flag(out, "missing", !((disks->present | 1) >> disk & 1));
            json_close_object(out);
        }
    }
    json_close_array(out);
}

void disks_put_absence(struct text *out, const char *info, const struct tenant *viewer)
{
    const struct disks *disks = &viewer->server->disks;
    uint32_t missing = disks->wanted & ~disks->present;
    if (!missing) {
        return;
    }
    cJSON *parsed = json_parse(info, strlen(info), &(struct error){0});
    const cJSON *list = json_get(parsed, "disks");
    const cJSON *item;
    out->failed |= !parsed;
    cJSON_ArrayForEach (item, list) {
        unsigned disk = (unsigned)item->valueint;
        if (disk < FACTS_MAX_DISKS && missing >> disk & 1) {
            struct error error;
            disks_missing_error(disks, disk, &error);
            tenant_censor(viewer->server, viewer, &error);
            json_put_string(out, "unavailable", error.message);
            break;
        }
    }
    cJSON_Delete(parsed);
}
