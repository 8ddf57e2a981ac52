#include "client/cli/output/report.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/clock.h"
#include "client/cli/args/params.h"
#include "client/cli/output/summary.h"
#include "client/cli/term/display.h"
#include "client/client.h"
#include "protocol/json.h"

enum {
    MOST_VALUES_SHOWN = 4,
    IDS_SHOWN = 5
};

static void append_param(struct text *out, const char *name, const cJSON *value)
{
    if (cJSON_IsFalse(value) || cJSON_IsNull(value)) {
        return;
    }
    text_printf(out, " %s", params_option_name(name).text);
    if (!cJSON_IsTrue(value)) {
        text_append_string(out, " ");
        display_value(out, value);
    }
}

static bool is_of(const cJSON *record, const char *algorithm)
{
    return strcmp(json_get_string(record, "algorithm", ""), algorithm) == 0;
}

static bool makes_version(const cJSON *record)
{
    return is_of(record, "import") || is_of(record, "update") || is_of(record, "compact");
}

void report_request(struct text *out, const cJSON *record)
{
    text_append_string(out, json_get_string(record, "algorithm", "?"));
    const cJSON *params = makes_version(record) ? NULL : json_get(record, "params");
    const cJSON *param;
    cJSON_ArrayForEach (param, params) {
        int count = cJSON_GetArraySize(param);
        if (cJSON_IsObject(param) && count > MOST_VALUES_SHOWN) {
            text_printf(out, " %s (%d with weights)", params_option_name(param->string).text,
                        count);
            continue;
        }
        if (!cJSON_IsArray(param)) {
            append_param(out, param->string, param);
            continue;
        }
        for (int i = 0; i < count && i < MOST_VALUES_SHOWN; i++) {
            append_param(out, param->string, cJSON_GetArrayItem(param, i));
        }
        if (count > MOST_VALUES_SHOWN) {
            text_printf(out, " (and %d more)", count - MOST_VALUES_SHOWN);
        }
    }
    display_require_memory(!out->failed);
}

void report_state(struct text *out, const cJSON *record)
{
    text_append_string(out, json_get_string(record, "state", "?"));
    if (!client_job_ended(record)) {
        const cJSON *progress = json_get(record, "progress");
        const char *note =
            json_get_string(record, "waiting", json_get_string(progress, "phase", NULL));
        if (note) {
            text_printf(out, ", %s", note);
        } else if (json_get_number(progress, "steps", 0) > 0) {
            text_printf(out, ", step %s", display_field(progress, "steps").text);
        }
    }
    display_require_memory(!out->failed);
}

double report_seconds(const cJSON *record)
{
    double started = json_get_number(record, "started", 0);
    return started > 0 ? fmax(json_get_number(record, "finished", clock_wall()) - started, 0) : -1;
}

static enum display_colour colour_of(const char *state)
{
    return strcmp(state, "done") == 0     ? DISPLAY_GOOD
           : strcmp(state, "failed") == 0 ? DISPLAY_BAD
                                          : DISPLAY_BOLD;
}

void report_job(FILE *stream, const cJSON *record, bool named)
{
    struct text line = {0};
    if (named) {
        text_printf(&line, "Job %s on %s, ", json_get_string(record, "job", "?"),
                    json_get_string(record, "graph", "?"));
    }
    report_request(&line, record);
    text_append_string(&line, ": ");
    size_t mark = line.length;
    report_state(&line, record);
    const cJSON *summary = json_get(record, "summary");
    double seconds = report_seconds(record);
    if (seconds >= 0) {
        text_printf(&line, " %s %s", cJSON_IsObject(summary) ? "in" : "after",
                    display_duration(seconds).text);
    }
    if (cJSON_IsTrue(json_get(record, "spilled"))) {
        text_append_string(&line, ", with its state on disk");
    }
    double lanes = json_get_number(record, "lanes", 1);
    if (cJSON_IsTrue(json_get(record, "merged"))) {
        text_append_string(&line, ", merged with an identical job");
    } else if (lanes > 1) {
        text_printf(&line, ", one of %s in a pass", display_number(lanes).text);
    }
    display_require_memory(!line.failed);
    const char *state = json_get_string(record, "state", "?");
    display_marked(stream, line.data, mark, mark + strlen(state), colour_of(state));
    text_free(&line);

    if (json_get_number(record, "resumed", 0) > 0) {
        display_line(stream, "  resumed from a checkpoint at step %s",
                     display_field(record, "resumed").text);
    } else if (json_get_number(record, "attempts", 1) > 1) {
        display_line(stream, "  started %s times, since the server stopped",
                     display_field(record, "attempts").text);
    }
    const char *cause = json_get_string(json_get(record, "error"), "message", NULL);
    if (cause) {
        display_line(stream, "  %s", cause);
    } else if (cJSON_IsObject(summary)) {
        (makes_version(record) ? report_graph : summary_print)(stream, summary);
    }
}

static void append_forecast(struct text *out, const cJSON *forecast)
{
    static const char said[] = "waiting ";
    const char *waiting = json_get_string(forecast, "waiting", NULL);
    if (cJSON_IsNumber(json_get(forecast, "memory"))) {
        text_printf(out, "needs %s of memory%s, and ", display_size(forecast, "memory").text,
                    cJSON_IsTrue(json_get(forecast, "spilled")) ? " with its state on disk" : "");
    }
    if (waiting) {
        text_printf(out, "would wait %s",
                    waiting + (strncmp(waiting, said, strlen(said)) == 0 ? strlen(said) : 0));
    } else {
        text_append_string(out, cJSON_IsTrue(json_get(forecast, "merged"))
                                    ? "would join an identical job that is running"
                                    : "would start now");
    }
}

void report_forecast(const cJSON *forecast)
{
    struct text line = {0};
    report_request(&line, forecast);
    text_printf(&line, " on %s ", json_get_string(forecast, "graph", "?"));
    const char *job = json_get_string(forecast, "job", NULL);
    if (job) {
        text_printf(&line, "is job %s already, by its key", job);
    } else {
        append_forecast(&line, forecast);
    }
    display_require_memory(!line.failed);
    display_line(stdout, "%s", line.data);
    text_free(&line);
}

static struct display_text count_field(const cJSON *object, const char *key, const char *one,
                                       const char *many)
{
    return display_count(json_get_number(object, key, NAN), one, many);
}

void report_graph(FILE *stream, const cJSON *info)
{
    display_line(stream, "  %s, %s, %s", count_field(info, "vertices", "vertex", "vertices").text,
                 count_field(info, "edges", "edge", "edges").text,
                 cJSON_IsTrue(json_get(info, "directed")) ? "directed" : "undirected");
    const cJSON *weights = json_get(info, "weights");
    bool numbered = strcmp(json_get_string(info, "ids", ""), "number") == 0;
    const char *ids = numbered ? "ids are numbers" : "ids are text";
    /* Until a version's changes are compacted, only bounds are known for its weights and
     * degrees. */
    bool bounds = json_get_number(info, "changes", 0) > 0;
    if (cJSON_IsObject(weights)) {
        display_line(stream, "  %s; weights %s %s to %s", ids, bounds ? "within" : "from",
                     display_field(weights, "min").text, display_field(weights, "max").text);
    } else {
        display_line(stream, "  %s; no weights", ids);
    }
    struct display_text loops = count_field(info, "self_loops", "self-loop", "self-loops");
    if (json_get(info, "added")) {
        display_line(
            stream, "  %s added, %s replaced, %s removed, %s absent; %s; %s",
            count_field(info, "added", "edge", "edges").text, display_field(info, "replaced").text,
            display_field(info, "removed").text, display_field(info, "absent").text,
            count_field(info, "new_vertices", "new vertex", "new vertices").text, loops.text);
    } else {
        display_line(stream, "  %s merged, %s kept",
                     count_field(info, "duplicates", "repeated edge", "repeated edges").text,
                     loops.text);
    }
    if (json_get_number(info, "removed_vertices", 0) > 0) {
        display_line(stream, "  %s removed",
                     count_field(info, "removed_vertices", "vertex", "vertices").text);
    }
    if (strcmp(json_get_string(info, "layout", ""), "compact") == 0) {
        display_line(stream, "  compact layout: each edge is stored once");
    }
    bool stored = json_get(info, "bytes") != NULL;
    display_line(stream, "  %s%sthe largest %s is %s%s",
                 stored ? display_size(info, "bytes").text : "", stored ? " on disk; " : "",
                 cJSON_IsTrue(json_get(info, "directed")) ? "in- or out-degree" : "degree",
                 bounds ? "at most " : "", display_field(info, "max_degree").text);
    if (json_get_number(info, "ranks", 1) > 1) {
        display_line(stream, "  spread over %s ranks", display_field(info, "ranks").text);
    }
    const char *unavailable = json_get_string(info, "unavailable", NULL);
    if (unavailable) {
        display_line(stream, "  unavailable: %s", unavailable);
    }
    const cJSON *notes = json_get(info, "notes");
    const cJSON *note;
    cJSON_ArrayForEach (note, notes) {
        display_line(stream, "  note: %s", cJSON_IsString(note) ? note->valuestring : "?");
    }
}

void report_sample(FILE *stream, const cJSON *info)
{
    const cJSON *sample = json_get(info, "sample");
    struct text ids = {0};
    for (int i = 0; i < IDS_SHOWN && i < cJSON_GetArraySize(sample); i++) {
        text_append_string(&ids, i ? ", " : "");
        display_value(&ids, cJSON_GetArrayItem(sample, i));
    }
    if (ids.data) {
        display_line(stream, "  some vertices: %s", ids.data);
    }
    text_free(&ids);
}

void report_import(FILE *stream, const char *name, const cJSON *record)
{
    const cJSON *summary = json_get(record, "summary");
    const char *compression = json_get_string(summary, "compression", "none");
    const char *encoding = json_get_string(summary, "encoding", "utf-8");
    bool plain = strcmp(compression, "none") == 0;
    bool usual = strcasecmp(encoding, "utf-8") == 0 || strcmp(encoding, "binary") == 0;
    bool dry = cJSON_IsTrue(json_get(summary, "dry_run"));
    display_line(stream, "%s %s: %s read as %s%s%s%s%s", dry ? "Would import" : "Imported", name,
                 count_field(summary, "records", "record", "records").text,
                 json_get_string(summary, "format", "?"), usual ? "" : " in ",
                 usual ? "" : encoding, plain ? "" : ", from ", plain ? "" : compression);
    report_graph(stream, summary);
}

void report_sharing(struct text *out, const cJSON *stats)
{
    double read = json_get_number(stats, "bytes_read", 0);
    double wanted = json_get_number(stats, "bytes_wanted", 0);
    if (wanted <= 0) {
        text_append_string(out, "no job has read anything yet");
    } else {
        text_printf(out, "%s for jobs that used %s", display_size(stats, "bytes_read").text,
                    display_size(stats, "bytes_wanted").text);
    }
    if (wanted > read) {
        text_printf(out, "; sharing and buffer saved %.0f%%", floor(100 * (1 - read / wanted)));
    }
    display_require_memory(!out->failed);
}
