/* Adopts a batch of consecutive results that have one owner. It rebuilds their jobs' rows from the
 * labels in the result files. */
#include "server/recovery/adoption_private.h"

#include <inttypes.h>
#include <string.h>

/* A label is no larger than its file, so this bounds the records that are in memory at once. */
#define RUN_BYTES (4 * MIB)

static void read_labels(struct pool_work *work)
{
    struct adoption *adoption = CONTAINER_OF(work, struct adoption, work);
    struct result_adoption *results = &adoption->results;
    for (size_t i = 0; i < results->count; i++) {
        uint64_t number = results->orphans[i]->number;
        label_load_job(
            folder_path(&adoption->model->datastore->folder, FOLDER_RESULTS, number).text, number,
            &results->records[i], &results->errors[i]);
    }
}

static bool store(struct query *query, struct database *database, struct error *error)
{
    const struct result_adoption *results = &CONTAINER_OF(query, struct adoption, query)->results;
    bool ok = true;
    for (size_t i = 0; ok && i < results->count; i++) {
        ok = !results->records[i].number || database_put_job(database, &results->records[i], error);
    }
    return ok;
}

static void finish_store(struct query *query, const struct error *error)
{
    struct adoption *adoption = CONTAINER_OF(query, struct adoption, query);
    struct result_adoption *results = &adoption->results;
    for (size_t i = 0; i < results->count; i++) {
        struct job_record *record = &results->records[i];
        const struct error *outcome = record->number ? error : &results->errors[i];
        if (!outcome) {
            tenant_bill_job(adoption->tenant, record->bytes);
            memcpy(results->orphans[i]->owner, record->owner, NAME_SIZE);
        }
        adoption_report(adoption, results->orphans[i], outcome);
        record_free(record);
    }
    adoption_continue(adoption);
}

static void finish_reading(struct pool_work *work)
{
    struct adoption *adoption = CONTAINER_OF(work, struct adoption, work);
    struct result_adoption *results = &adoption->results;
    for (size_t i = 0; i < results->count; i++) {
        struct job_record *record = &results->records[i];
        const struct version *version = versions_find(adoption->model, record->graph_number);
        if (results->orphans[i]->number_taken) {
            error_set(&results->errors[i], ERROR_CONFLICT,
                      "the catalogue has another job of that number, so only the catalogue that "
                      "knew this result can bring it back");
            record_free(record);
        } else if (record->number && !version) {
            error_set(&results->errors[i], ERROR_NOT_FOUND,
                      "it needs the ids in graphs/%" PRIu64 ", which the catalogue lacks; adopt "
                      "that graph first",
                      record->graph_number);
            record_free(record);
        } else if (record->number) {
            record->graph_id = version->record.graph;
            record->tenant = adoption->tenant->record.number;
            memcpy(record->owner, adoption->tenant->record.name, NAME_SIZE);
        }
    }
    catalogue_write(&adoption->model->datastore->catalogue, &adoption->query, store, finish_store);
}

void adoption_take_results(struct adoption *adoption)
{
    struct result_adoption *results = &adoption->results;
    uint64_t bytes = 0;
    results->count = 0;
    do {
        struct orphan *orphan = results->orphans[results->count++] = orphan_at(adoption->next);
        bytes += orphan->bytes;
        adoption->next = adoption->next->next;
    } while (adoption->next != adoption->end && results->count < ADOPTION_RESULTS &&
             bytes < RUN_BYTES &&
             strcmp(adoption_owner(adoption, orphan_at(adoption->next)),
                    adoption->tenant->record.name) == 0);
    pool_run(&adoption->model->runtime->pools[POOL_LOOKUP], &adoption->work, read_labels,
             finish_reading);
}
