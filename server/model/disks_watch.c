#include "server/model/disks_watch.h"

#include <string.h>

#include "server/model/model.h"

static void review(struct pool_work *work)
{
    struct model *model = CONTAINER_OF(work, struct model, watch.work);
    model->watch.returned = disks_rescan(&model->datastore->disks);
}

static void finish_review(struct pool_work *work)
{
    struct model *model = CONTAINER_OF(work, struct model, watch.work);
    model->watch.busy = false;
    if (!model->watch.returned || model->runtime->stopping) {
        return;
    }
    /* Open files may be those of the old mount, and dropped graphs may have lists on the disk. */
    versions_close_idle(model);
    versions_clean_up_again(model);
}

void disks_watch_tick(struct model *model)
{
    if (model->datastore->disks.given && !model->watch.busy) {
        model->watch.busy = true;
        pool_run(&model->runtime->pools[POOL_FILES], &model->watch.work, review, finish_review);
    }
}

void disks_watch_put_folders(struct text *out, const struct tenant *viewer)
{
    const struct disks *disks = &viewer->model->datastore->disks;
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

void disks_watch_put_unavailable(struct text *out, const char *info, const struct tenant *viewer)
{
    const struct disks *disks = &viewer->model->datastore->disks;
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
            tenant_redact(viewer->model, viewer, &error);
            json_put_string(out, "unavailable", error.message);
            break;
        }
    }
    cJSON_Delete(parsed);
}
