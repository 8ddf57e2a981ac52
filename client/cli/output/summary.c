#include "client/cli/output/summary.h"

#include <math.h>
#include <string.h>

#include "base/util.h"
#include "client/cli/term/display.h"
#include "client/cli/term/text_table.h"
#include "protocol/json.h"

enum {
    BAR_WIDTH = 40,
    MOST_BARS = 16,
    MOST_LISTED = 24
};

/* Each printer removes the fields that it has shown from `rest`. */
static bool take(cJSON *rest, const char *key)
{
    bool present = json_get(rest, key) != NULL;
    cJSON_DeleteItemFromObjectCaseSensitive(rest, key);
    return present;
}

static void finish_line(FILE *stream, struct text *line)
{
    display_require_memory(!line->failed);
    display_line(stream, "  %s", line->data);
    text_free(line);
}

/* A long list is shortened in the middle. */
static void append_list(struct text *line, const cJSON *list, const char *separator)
{
    int count = cJSON_GetArraySize(list);
    int index = 0;
    const cJSON *item;
    cJSON_ArrayForEach (item, list) {
        if (index < MOST_LISTED / 2 || index >= count - MOST_LISTED / 2) {
            text_append_string(line, index ? separator : "");
            display_value(line, item);
        } else if (index == MOST_LISTED / 2) {
            text_printf(line, "%s(%d more)", separator, count - MOST_LISTED);
        }
        index++;
    }
}

static void print_reach(FILE *stream, const cJSON *summary, cJSON *rest)
{
    struct text line = {0};
    text_printf(&line, "reached %s",
                display_count(json_get_number(summary, "reached", NAN), "vertex", "vertices").text);
    if (take(rest, "max_depth")) {
        text_printf(&line, ", the farthest %s away",
                    display_count(json_get_number(summary, "max_depth", NAN), "hop", "hops").text);
    }
    if (take(rest, "max_distance")) {
        text_printf(&line, ", the farthest at distance %s",
                    display_field(summary, "max_distance").text);
    }
    if (take(rest, "mean_distance")) {
        text_printf(&line, ", the mean %s", display_field(summary, "mean_distance").text);
    }
    finish_line(stream, &line);
}

static void print_histogram(FILE *stream, const cJSON *summary, cJSON *rest)
{
    const cJSON *bins = json_get(summary, "histogram");
    int bins_a_bar = MAX((cJSON_GetArraySize(bins) + MOST_BARS - 1) / MOST_BARS, 1);
    double counts[MOST_BARS] = {0};
    double most = 1;
    int index = 0;
    const cJSON *bin;
    cJSON_ArrayForEach (bin, bins) {
        double *count = &counts[index++ / bins_a_bar];
        *count += fmax(bin->valuedouble, 0);
        most = fmax(most, *count);
    }
    take(rest, "histogram_step");
    double step = json_get_number(summary, "histogram_step", 1) * bins_a_bar;
    char bar[BAR_WIDTH];
    memset(bar, '#', sizeof bar);

    struct text_table table = {.layout = "rrl", .indent = 2};
    text_table_add_headings(&table, "depth\tvertices\t\t");
    for (int i = 0; i * bins_a_bar < index; i++) {
        double first = i * step;
        double last = fmin(first + step - 1, json_get_number(summary, "max_depth", INFINITY));
        if (last > first) {
            text_table_add(&table, "%.0f-%.0f", first, last);
        } else {
            text_table_add(&table, "%.0f", first);
        }
        text_table_add(&table, "%s", display_number(counts[i]).text);
        text_table_add(&table, "%.*s", (int)fmin(ceil(counts[i] / most * BAR_WIDTH), BAR_WIDTH),
                       bar);
    }
    text_table_print(&table, stream);
}

static void print_path(FILE *stream, const cJSON *summary, cJSON *rest)
{
    const cJSON *distance = json_get(summary, "distance");
    take(rest, "distance");
    take(rest, "path_complete");
    struct text line = {0};
    if (!cJSON_IsNumber(distance)) {
        text_append_string(&line, "the target was not reached");
    } else {
        text_append_string(&line, "the target is at distance ");
        display_value(&line, distance);
        text_append_string(&line, ": ");
        append_list(&line, json_get(summary, "path"), " -> ");
        if (cJSON_IsFalse(json_get(summary, "path_complete"))) {
            text_append_string(&line, " (the path is cut short)");
        }
    }
    finish_line(stream, &line);
}

static void print_iterations(FILE *stream, const cJSON *summary, cJSON *rest)
{
    struct text line = {0};
    double iterations = json_get_number(summary, "iterations", NAN);
    if (take(rest, "converged")) {
        bool converged = cJSON_IsTrue(json_get(summary, "converged"));
        text_append_string(&line, converged ? "converged after " : "did not converge in ");
    }
    text_append_string(&line, display_count(iterations, "iteration", "iterations").text);
    if (take(rest, "change") && iterations > 0) {
        text_printf(&line, "; the last change was %.2g", json_get_number(summary, "change", NAN));
    }
    finish_line(stream, &line);
}

static void print_components(FILE *stream, const cJSON *summary, cJSON *rest)
{
    struct text line = {0};
    double count = json_get_number(summary, "components", NAN);
    text_append_string(&line, display_count(count, "component", "components").text);
    if (take(rest, "singletons") && json_get_number(summary, "singletons", 0) > 0) {
        text_printf(&line, ", %s of a single vertex", display_field(summary, "singletons").text);
    }
    int listed = cJSON_GetArraySize(json_get(summary, "largest"));
    if (listed > 0 && listed < count && cJSON_GetArraySize(rest) == 1) {
        text_printf(&line, "; the largest %d are", listed);
    }
    finish_line(stream, &line);
}

static void print_pairs(FILE *stream, const cJSON *pairs, const char *headings)
{
    struct text_table table = {.layout = "lr", .indent = 2};
    text_table_add_headings(&table, headings);
    const cJSON *pair;
    cJSON_ArrayForEach (pair, pairs) {
        const char *id = cJSON_GetStringValue(cJSON_GetArrayItem(pair, 0));
        double number = cJSON_GetNumberValue(cJSON_GetArrayItem(pair, 1));
        text_table_add(&table, "%s", id ? id : "?");
        if (number > 1e-4 && number < 1) {
            text_table_add(&table, "%.6f", number); /* so that the points line up */
        } else {
            text_table_add(&table, "%s", display_number(number).text);
        }
    }
    text_table_print(&table, stream);
}

static void print_top(FILE *stream, const cJSON *summary, cJSON *rest)
{
    (void)rest;
    print_pairs(stream, json_get(summary, "top"),
                json_get(summary, "change") ? "top vertex\trank" : "top vertex\tvalue");
}

static void print_largest(FILE *stream, const cJSON *summary, cJSON *rest)
{
    (void)rest;
    print_pairs(stream, json_get(summary, "largest"),
                json_get(summary, "components") ? "component\tvertices" : "community\tvertices");
}

static cJSON_bool is_pairs(const cJSON *field)
{
    return cJSON_IsArray(field) && cJSON_IsArray(field->child);
}

static cJSON_bool is_list(const cJSON *field)
{
    return cJSON_IsArray(field) && !is_pairs(field);
}

static void print_other(FILE *stream, const cJSON *field)
{
    struct text line = {0};
    for (const char *letter = field->string; *letter; letter++) {
        text_append(&line, *letter == '_' || *letter == '\t' ? " " : letter, 1);
    }
    text_append_string(&line, is_pairs(field) ? "\tvalue" : ": ");
    display_require_memory(!line.failed);
    if (is_pairs(field)) {
        print_pairs(stream, field, line.data);
        text_free(&line);
        return;
    }
    if (cJSON_IsNull(field) || (cJSON_IsArray(field) && !field->child)) {
        text_append_string(&line, "none");
    } else if (cJSON_IsArray(field)) {
        append_list(&line, field, ", ");
    } else if (cJSON_IsNumber(field)) {
        text_append_string(&line, display_number(field->valuedouble).text);
    } else if (cJSON_IsBool(field)) {
        text_append_string(&line, cJSON_IsTrue(field) ? "yes" : "no");
    } else {
        display_value(&line, field);
    }
    finish_line(stream, &line);
}

/* Any algorithm may use any field name. So a printer applies only if its field has the right shape,
 * and the summary also has the `companion` field that confirms its meaning. */
static const struct printer {
    const char *key;
    cJSON_bool (*fits)(const cJSON *field);
    const char *companion;
    void (*print)(FILE *stream, const cJSON *summary, cJSON *rest);
} printers[] = {
    {"path", is_list, "distance", print_path},
    {"reached", cJSON_IsNumber, "max_depth", print_reach},
    {"reached", cJSON_IsNumber, "max_distance", print_reach},
    {"histogram", is_list, "max_depth", print_histogram},
    {"iterations", cJSON_IsNumber, NULL, print_iterations},
    {"components", cJSON_IsNumber, NULL, print_components},
    {"top", is_pairs, NULL, print_top},
    {"largest", is_pairs, "components", print_largest},
    {"largest", is_pairs, "communities", print_largest},
};

/* Prints the lists of pairs if `tables` is set, and otherwise the other fields. Tables come
 * last. */
static void print_fields(FILE *stream, const cJSON *summary, cJSON *rest, bool tables)
{
    for (const struct printer *each = printers; each < printers + COUNT_OF(printers); each++) {
        if ((each->fits == is_pairs) == tables && each->fits(json_get(rest, each->key)) &&
            (!each->companion || cJSON_HasObjectItem(summary, each->companion))) {
            take(rest, each->key);
            each->print(stream, summary, rest);
        }
    }
    const cJSON *field;
    cJSON_ArrayForEach (field, rest) {
        if ((bool)is_pairs(field) == tables) {
            print_other(stream, field);
        }
    }
}

void summary_print(FILE *stream, const cJSON *summary)
{
    cJSON *rest = cJSON_Duplicate(summary, true);
    print_fields(stream, summary, rest, false);
    print_fields(stream, summary, rest, true);
    cJSON_Delete(rest);
}
