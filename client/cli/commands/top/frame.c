#include "client/cli/commands/top/frame.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/size.h"
#include "base/util.h"
#include "client/cli/output/report.h"
#include "client/cli/term/display.h"
#include "client/cli/term/text_table.h"
#include "protocol/json.h"

#define ALL_FIELDS_COLUMNS 100 /* the width from which every field is shown */
#define FULL_NAME_COLUMNS 160  /* the width from which names are not shortened */
#define NAME_WIDTH 14          /* on a narrower screen */
#define LIST_MARGIN 2          /* a blank line and the headings */
#define LEAST_TENANTS 3

struct frame {
    struct text *lines;
    int count;
    int columns;
    const cJSON *now;
    const cJSON *before;
    const cJSON *stats;
    double seconds; /* since `before`, or 0 */
};

static void add_line(struct frame *frame, enum frame_style style, const char *line)
{
    text_printf(frame->lines, "%c%s%c", style, line, '\0');
    display_require_memory(!frame->lines->failed);
    frame->count++;
}

/* Adds the table's lines. Only the first has `style`. */
static void add_table(struct frame *frame, struct text_table *table, enum frame_style style)
{
    char *printed = NULL;
    size_t size;
    FILE *stream = open_memstream(&printed, &size);
    display_require_memory(stream != NULL);
    text_table_print(table, stream);
    display_require_memory(fclose(stream) == 0 && printed);
    char *rest;
    for (char *line = strtok_r(printed, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest)) {
        add_line(frame, style, line);
        style = FRAME_PLAIN;
    }
    free(printed);
}

static void add_summary(struct frame *frame)
{
    const cJSON *stats = frame->stats;
    struct text_table table = {.layout = "ll"};
    text_table_add(&table, "Server");
    text_table_add(
        &table, "%s; up %s; %s, %s", display_time(json_get_number(frame->now, "time", 0)).text,
        display_duration(json_get_number(stats, "uptime", 0)).text,
        display_count(json_get_number(stats, "graphs", 0), "graph", "graphs").text,
        display_count(json_get_number(stats, "connections", 0), "connection", "connections").text);
    text_table_add(&table, "Jobs");
    text_table_add(
        &table, "%s running, %s queued; so far %s shared a pass, %s merged",
        display_field(stats, "jobs_running").text, display_field(stats, "jobs_queued").text,
        display_field(stats, "jobs_in_lanes").text, display_field(stats, "jobs_merged").text);
    text_table_add(&table, "Memory");
    text_table_add(
        &table, "%s of %s reserved; buffer %s of %s", display_size(stats, "memory_used").text,
        display_size(stats, "memory_limit").text, display_size(stats, "buffer_used").text,
        display_size(stats, "buffer_size").text);
    add_table(frame, &table, FRAME_TITLE);

    const cJSON *folders = json_get(stats, "data_folders");
    const cJSON *folder;
    cJSON_ArrayForEach (folder, folders) {
        if (cJSON_IsTrue(json_get(folder, "missing"))) {
            add_line(frame, FRAME_ALERT, "A data folder is missing; 'gsctl stats' says which.");
            break;
        }
    }
}

static void add_share(struct text_table *table, double part, double whole)
{
    if (whole > 0) {
        text_table_add(table, "%.0f%%", floor(CLAMP(100 * part / whole, 0, 100)));
    } else {
        text_table_add(table, "-");
    }
}

static double increase(const cJSON *now, const cJSON *before, const char *key)
{
    return fmax(json_get_number(now, key, 0) - json_get_number(before, key, 0), 0);
}

static struct size_text format_bytes(double bytes)
{
    return size_format((uint64_t)fmin(bytes, 0x1p63));
}

/* Shows the rates since `before`, or the totals if that is NULL. */
static void add_reading_row(struct text_table *table, const cJSON *now, const cJSON *before,
                            double seconds)
{
    double read = increase(now, before, "bytes_read");
    double wanted = increase(now, before, "bytes_wanted");
    text_table_add(table, before ? "Now" : "In all");
    text_table_add(table, "%10s%s", format_bytes(read / seconds).text, before ? "/s" : "  ");
    text_table_add(table, "%10s%s", format_bytes(wanted / seconds).text, before ? "/s" : "  ");
    add_share(table, wanted - read, wanted);
    add_share(table, increase(now, before, "buffer_hits"), increase(now, before, "chunk_visits"));
}

static void add_reading(struct frame *frame)
{
    struct text_table table = {.layout = "lrrrr"};
    text_table_add_headings(&table, "EDGES\tREAD\tUSED BY JOBS\tSAVED\tBUFFER HITS");
    if (frame->seconds > 0) {
        add_reading_row(&table, frame->stats, json_get(frame->before, "stats"), frame->seconds);
    } else {
        text_table_add_headings(&table, "Now\t-\t-\t-\t-");
    }
    add_reading_row(&table, frame->stats, NULL, 1);
    add_line(frame, FRAME_PLAIN, "");
    add_table(frame, &table, FRAME_HEADING);
}

/* Names are ASCII. */
static void add_name(const struct frame *frame, struct text_table *table, const char *name)
{
    bool cut = frame->columns < FULL_NAME_COLUMNS && strlen(name) > NAME_WIDTH;
    text_table_add(table, "%.*s%s", cut ? NAME_WIDTH - 1 : (int)strlen(name), name, cut ? "+" : "");
}

/* Matches the time of creation too, since a new tenant may have taken a removed one's name. */
static const cJSON *find_earlier(const struct frame *frame, const cJSON *tenant)
{
    const cJSON *tenants = json_get(frame->before, "tenants");
    const cJSON *earlier;
    cJSON_ArrayForEach (earlier, tenants) {
        if (cJSON_Compare(json_get(earlier, "name"), json_get(tenant, "name"), true) &&
            cJSON_Compare(json_get(earlier, "created"), json_get(tenant, "created"), true)) {
            break;
        }
    }
    return earlier;
}

static void add_use(struct text_table *table, const cJSON *tenant, const char *key)
{
    bool limited = cJSON_IsNumber(json_get(tenant, key));
    text_table_add(table, "%s%s%s", display_size(json_get(tenant, "used"), key).text,
                   limited ? " of " : "", limited ? display_size(tenant, key).text : "");
}

static void add_tenant(const struct frame *frame, struct text_table *table, const cJSON *tenant)
{
    const cJSON *used = json_get(tenant, "used");
    const cJSON *earlier = json_get(find_earlier(frame, tenant), "used");
    add_name(frame, table, json_get_string(tenant, "name", "?"));
    text_table_add(table, "%s", display_field(used, "running").text);
    text_table_add(table, "%s", display_field(used, "queued").text);
    if (earlier && frame->seconds > 0) {
        text_table_add(table, "%.2f", increase(used, earlier, "cpu_seconds") / frame->seconds);
    } else {
        text_table_add(table, "-");
    }
    add_use(table, tenant, "memory");
    add_use(table, tenant, "disk");
}

static void add_job(const struct frame *frame, struct text_table *table, const cJSON *job)
{
    bool running = strcmp(json_get_string(job, "state", ""), "running") == 0;
    const cJSON *progress = json_get(job, "progress");
    double fraction = json_get_number(progress, "fraction", -1);
    double since = json_get_number(job, running ? "started" : "submitted", 0);
    text_table_add(table, "%s", json_get_string(job, "job", "?"));
    add_name(frame, table, json_get_string(job, "owner", "?"));
    add_name(frame, table, json_get_string(job, "graph", "?"));
    add_name(frame, table, json_get_string(job, "algorithm", "?"));
    text_table_add(table, "%s",
                   display_duration(json_get_number(frame->now, "time", 0) - since).text);
    add_share(table, fraction, fraction >= 0);
    if (frame->columns >= ALL_FIELDS_COLUMNS) {
        text_table_add(table, "%s%s", running ? display_field(job, "lanes").text : "-",
                       cJSON_IsTrue(json_get(job, "merged")) ? " merged" : "");
        text_table_add(table, "%s", display_size(job, "memory").text);
    }
    struct text state = {0};
    report_state(&state, job);
    text_table_add(table, "%s", state.data);
    text_free(&state);
}

struct listing {
    const char *key;
    const char *more_key;
    const char *layout;
    const char *headings;
    void (*add_row)(const struct frame *frame, struct text_table *table, const cJSON *item);
};

static double count_items(const struct frame *frame, const struct listing *listing)
{
    return cJSON_GetArraySize(json_get(frame->now, listing->key)) +
           json_get_number(frame->now, listing->more_key, 0);
}

/* `room` is the number of lines available below the headings. */
static void add_list(struct frame *frame, const struct listing *listing, int room)
{
    const cJSON *items = json_get(frame->now, listing->key);
    double total = count_items(frame, listing);
    if (room < (total > 1 ? 2 : 1)) {
        return;
    }
    int most = total > room ? room - 1 : room;
    int shown = 0;
    struct text_table table = {.layout = listing->layout};
    text_table_add_headings(&table, listing->headings);
    for (const cJSON *item = items ? items->child : NULL; item && shown < most; item = item->next) {
        listing->add_row(frame, &table, item);
        shown++;
    }
    add_line(frame, FRAME_PLAIN, "");
    add_table(frame, &table, FRAME_HEADING);
    if (total > shown) {
        char line[sizeof(struct display_text) + 16];
        snprintf(line, sizeof line, "and %s more", display_number(total - shown).text);
        add_line(frame, FRAME_PLAIN, line);
    } else if (total == 0) {
        add_line(frame, FRAME_PLAIN, "No job is running or queued.");
    }
}

void frame_compose(struct text *lines, const cJSON *now, const cJSON *before, int rows, int columns)
{
    static const struct listing tenants = {"tenants", "more_tenants", "lrrrrr",
                                           "TENANT\tRUNNING\tQUEUED\tCORES\tMEMORY\tDISK",
                                           add_tenant};
    static const struct listing few = {"jobs", "more_jobs", "rlllrrl",
                                       "JOB\tTENANT\tGRAPH\tALGORITHM\tTIME\tDONE\tSTATE", add_job};
    static const struct listing all = {
        "jobs", "more_jobs", "rlllrrrrl",
        "JOB\tTENANT\tGRAPH\tALGORITHM\tTIME\tDONE\tLANES\tMEMORY\tSTATE", add_job};
    const struct listing *jobs = columns >= ALL_FIELDS_COLUMNS ? &all : &few;
    struct frame frame = {
        .lines = lines,
        .columns = columns,
        .now = now,
        .before = before,
        .stats = json_get(now, "stats"),
    };
    frame.seconds = before ? increase(frame.stats, json_get(before, "stats"), "uptime") : 0;
    add_summary(&frame);
    add_reading(&frame);

    /* The tenants get a third of the room, and whatever the jobs leave. */
    int room = rows - frame.count - 2 * LIST_MARGIN;
    double spare = room - fmax(count_items(&frame, jobs), 1);
    int third = room >= 2 * LEAST_TENANTS ? MAX(room / 3, LEAST_TENANTS) : 0;
    add_list(&frame, &tenants, (int)fmax(third, spare));
    add_list(&frame, jobs, rows - frame.count - LIST_MARGIN);
}
