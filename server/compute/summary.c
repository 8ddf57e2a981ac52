#include "server/compute/summary.h"

#include <string.h>

#include "base/size.h"
#include "base/util.h"
#include "protocol/json.h"
#include "server/state/summary_trim.h"

#define SAMPLE_SIZE 16
#define SAMPLE_BYTES (4 * KIB) /* every version's sample stays in memory, and is in graph.list */

const char *summary_id_type(enum id_type type)
{
    return type == ID_NUMBER ? "number" : "text";
}

static bool put_id(struct text *out, const struct ids *ids, id_index_t id_index,
                   struct error *error)
{
    struct text id = {0};
    bool ok = ids_read_name(ids, id_index, &id, error);
    json_put_bytes(out, NULL, id.data, id.length);
    out->failed |= id.failed;
    text_free(&id);
    return ok;
}

/* With `floats`, a pair's number is printed as a float, so that it has the same digits as in the
 * result's rows. */
static bool put_item(struct text *out, const struct summary_item *list, size_t index, bool floats,
                     const struct ids *ids, struct error *error)
{
    if (list->type == SUMMARY_PAIRS) {
        json_open_array(out, NULL);
    }
    if (list->type != SUMMARY_NUMBERS && !put_id(out, ids, list->id_indexes[index], error)) {
        return false;
    }
    if (list->type == SUMMARY_PAIRS && floats) {
        json_put_float(out, NULL, (float)list->numbers[index]);
    } else if (list->type != SUMMARY_VERTICES) {
        json_put_number(out, NULL, list->numbers[index]);
    }
    if (list->type == SUMMARY_PAIRS) {
        json_close_array(out);
    }
    return true;
}

/* Sets `*cut` if ids are left out because `out` would be longer than `limit`. */
static bool put_list(struct text *out, const struct summary_item *list, bool floats,
                     const struct ids *ids, uint64_t limit, bool *cut, struct error *error)
{
    json_open_array(out, list->name);
    for (size_t i = 0; i < list->count && !out->failed; i++) {
        size_t before = out->length;
        if (!put_item(out, list, i, floats, ids, error)) {
            return false;
        }
        if (out->length > limit && list->type != SUMMARY_NUMBERS) {
            out->length = before;
            *cut = true;
            break;
        }
    }
    json_close_array(out);
    return true;
}

bool summary_write(struct summary *summary, const struct memory_result *result,
                   const struct ids *ids, uint64_t limit, struct error *error)
{
    struct text *out = &summary->json;
    const struct summary_item *path = NULL;
    bool path_complete = true;
    json_open_object(out, NULL);
    for (size_t i = 0; i < result->summary_count; i++) {
        const struct summary_item *item = &result->summary[i];
        path = item->type == SUMMARY_VERTICES ? item : path;
        if (item->type == SUMMARY_NUMBER) {
            json_put_number(out, item->name, item->numbers[0]);
        } else if (path && strcmp(item->name, SUMMARY_PATH_COMPLETE) == 0) {
            path_complete = item->numbers[0] != 0 && !summary->cut;
            json_put_flag(out, item->name, path_complete);
        } else if (item->type == SUMMARY_FLAG) {
            json_put_flag(out, item->name, item->numbers[0] != 0);
        } else if (!put_list(out, item, result->type == VALUE_F32, ids, limit, &summary->cut,
                             error)) {
            return false;
        }
    }
    if (summary->cut && !path) {
        json_put_flag(out, SUMMARY_TRUNCATED, true);
    }
    json_close_object(out);
    if (out->failed) {
        return error_memory(error);
    }
    if (summary->cut) {
        return summary_trim_warn(&summary->warnings, path != NULL, limit, error);
    }
    return path_complete ||
           warnings_add(&summary->warnings, error,
                        "Only the first %zu vertices of the path are listed. " SUMMARY_REST_OF_PATH,
                        path->count);
}

void summary_free(struct summary *summary)
{
    text_free(&summary->json);
    warnings_free(&summary->warnings);
    summary->cut = false;
}

static void put_weights(struct text *out, const struct graph_facts *facts)
{
    static const char *const types[] = {
        [WEIGHT_U8] = "u8",   [WEIGHT_U16] = "u16", [WEIGHT_U32] = "u32",
        [WEIGHT_F32] = "f32", [WEIGHT_F64] = "f64",
    };
    if (facts->weight_type == WEIGHT_NONE) {
        json_put_raw(out, "weights", NULL);
        return;
    }
    json_open_object(out, "weights");
    json_put_string(out, "type", types[facts->weight_type]);
    json_put_number(out, "min", facts->min_weight);
    json_put_number(out, "max", facts->max_weight);
    json_close_object(out);
}

static void put_facts(struct text *out, const struct import_report *report)
{
    const struct graph_facts *facts = &report->facts;
    json_put_count(out, "vertices", facts->vertices);
    json_put_count(out, "edges", facts->edges);
    json_put_flag(out, "directed", facts->directed);
    json_put_flag(out, "weighted", facts->weight_type != WEIGHT_NONE);
    json_put_count(out, "self_loops", facts->self_loops);
    json_put_count(out, "duplicates", report->duplicates);
    json_put_count(out, "max_degree", facts->max_degree);
    json_put_string(out, "ids", summary_id_type(facts->id_type));
    json_put_string(out, "layout", record_layout_names[facts->compact]);
    json_put_count(out, "ranks", facts->ranks);
    json_open_array(out, "disks");
    for (unsigned disk = 0; disk < FACTS_MAX_DISKS; disk++) {
        if (facts->disks >> disk & 1) {
            json_put_count(out, NULL, disk);
        }
    }
    json_close_array(out);
    put_weights(out, facts);
}

void summary_put_changes(struct text *out, const struct version_record *version)
{
    if (version->version > 1) {
        json_put_count(out, "added", version->added);
        json_put_count(out, "replaced", version->replaced);
        json_put_count(out, "removed", version->removed);
        json_put_count(out, "absent", version->absent);
        json_put_count(out, "new_vertices", version->new_vertices);
        json_put_count(out, "removed_vertices", version->removed_vertices);
        json_put_count(out, "changes", version->changes);
    }
}

static void put_reading(struct text *out, const struct import_report *report)
{
    if (report->format) {
        json_put_string(out, "format", report->format);
        json_put_string(out, "compression", report->compression);
        json_put_string(out, "encoding", report->encoding);
        json_put_count(out, "records", report->records);
    }
    json_open_array(out, "notes");
    for (size_t i = 0; i < report->notes.count; i++) {
        json_put_string(out, NULL, report->notes.lines[i]);
    }
    json_close_array(out);
}

bool summary_put_dry_run(struct text *summary, const struct summary_subject *subject,
                         struct error *error)
{
    const struct graph_record *graph = subject->graph;
    const struct import_report *report = subject->report;
    json_open_object(summary, NULL);
    json_put_string(summary, "name", graph->name);
    json_put_string(summary, "owner", graph->owner);
    json_put_flag(summary, "dry_run", true);
    put_facts(summary, report);
    summary_put_changes(summary, subject->version);
    put_reading(summary, report);
    json_close_object(summary);
    return !summary->failed || error_memory(error);
}

bool summary_put_version(struct text *info, struct text *summary,
                         const struct summary_subject *subject, const struct ids *ids,
                         struct error *error)
{
    const struct graph_record *graph = subject->graph;
    const struct import_report *report = subject->report;
    static const char *const orders[] = {
        [ORDER_DEGREE] = "degree", [ORDER_TRAVERSAL] = "traversal", [ORDER_ID] = "id"};
    id_index_t id_indexes[SAMPLE_SIZE];
    struct summary_item sample = {"sample", SUMMARY_VERTICES,
                                  MIN(SAMPLE_SIZE, report->facts.vertices),
                                  .id_indexes = id_indexes};
    json_open_object(info, NULL);
    json_put_string(info, "name", graph->name);
    json_put_string(info, "owner", graph->owner);
    json_put_count(info, "version", report->facts.version);
    put_facts(info, report);
    summary_put_changes(info, subject->version);
    json_put_count(info, "bytes", report->facts.bytes + subject->base_bytes);
    json_put_string(info, "order", orders[report->facts.order]);
    json_put_count(info, "storage_format", report->facts.format);
    json_put_number(info, "created", subject->version->created);
    if (!ids_read_id_indexes(ids, 0, sample.count, id_indexes, error) ||
        !put_list(info, &sample, false, ids, info->length + SAMPLE_BYTES, &(bool){false}, error)) {
        return false;
    }
    text_append(summary, info->data, info->length);
    json_close_object(info);

    put_reading(summary, report);
    json_close_object(summary);
    return !(info->failed || summary->failed) || error_memory(error);
}
