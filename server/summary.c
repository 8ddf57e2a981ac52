#include "server/summary.h"

#include "base/util.h"
#include "protocol/json.h"
#include "server/hints.h"

#define SAMPLE_SIZE 16

const char *summary_id_type(enum id_type type)
{
    return type == ID_NUMBER ? "number" : "text";
}

static bool put_id(struct text *out, const struct ids *ids, rank_t rank, struct error *error)
{
    struct text id = {0};
    bool ok = ids_read_name(ids, rank, &id, error);
    json_put_bytes(out, NULL, id.data, id.length);
    out->failed |= id.failed;
    text_free(&id);
    return ok;
}

/* With `floats`, a pair's number is written with the digits that its row has. */
static bool put_list(struct text *out, const struct summary_item *item, bool floats,
                     const struct ids *ids, struct error *error)
{
    json_open_array(out, item->name);
    for (size_t i = 0; i < item->count; i++) {
        if (item->type == SUMMARY_PAIRS) {
            json_open_array(out, NULL);
        }
        if (item->type != SUMMARY_NUMBERS && !put_id(out, ids, item->ranks[i], error)) {
            return false;
        }
        if (item->type == SUMMARY_PAIRS && floats) {
            json_put_float(out, NULL, (float)item->numbers[i]);
        } else if (item->type != SUMMARY_VERTICES) {
            json_put_number(out, NULL, item->numbers[i]);
        }
        if (item->type == SUMMARY_PAIRS) {
            json_close_array(out);
        }
    }
    json_close_array(out);
    return true;
}

bool summary_put_answer(struct text *out, const struct answer *answer, const struct ids *ids,
                        struct error *error)
{
    json_open_object(out, NULL);
    for (size_t i = 0; i < answer->summary_count; i++) {
        const struct summary_item *item = &answer->summary[i];
        if (item->type == SUMMARY_NUMBER) {
            json_put_number(out, item->name, item->numbers[0]);
        } else if (item->type == SUMMARY_FLAG) {
            json_put_flag(out, item->name, item->numbers[0] != 0);
        } else if (!put_list(out, item, answer->type == VALUE_F32, ids, error)) {
            return false;
        }
    }
    json_close_object(out);
    return !out->failed || error_memory(error);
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
    json_put_string(out, "layout", hints_layout_names[facts->compact]);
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
    rank_t ranks[SAMPLE_SIZE];
    struct summary_item sample = {"sample", SUMMARY_VERTICES,
                                  MIN(SAMPLE_SIZE, report->facts.vertices), .ranks = ranks};
    json_open_object(info, NULL);
    json_put_string(info, "name", graph->name);
    json_put_string(info, "owner", graph->owner);
    json_put_count(info, "version", report->facts.version);
    put_facts(info, report);
    summary_put_changes(info, subject->version);
    json_put_count(info, "bytes", report->facts.bytes + subject->base_bytes);
    json_put_string(info, "order", report->facts.order == ORDER_DEGREE ? "degree" : "traversal");
    json_put_number(info, "created", subject->version->created);
    if (!ids_read_ranks(ids, 0, sample.count, ranks, error) ||
        !put_list(info, &sample, false, ids, error)) {
        return false;
    }
    text_append(summary, info->data, info->length);
    json_close_object(info);

    put_reading(summary, report);
    json_close_object(summary);
    return !(info->failed || summary->failed) || error_memory(error);
}
