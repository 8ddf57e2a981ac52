#include "storage/import/bytes/members.h"

#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

/* The memory charged for a member: its place in an array that doubles, and the heap's overhead for
 * its name. */
#define MEMBER_COST (3 * sizeof(struct member) + 32)
/* A main file is one that may have companions: NAME.e, NAME.mtx or out.NAME. Each costs a pass over
 * the list, and among more than this many no choice could be made anyway. */
#define MOST_MAIN_FILES 256

#define IS_LIKE(name, ...) matches_any(name, (const char *const[]){__VA_ARGS__, NULL})

static bool matches_any(const char *name, const char *const *patterns)
{
    while (*patterns && fnmatch(*patterns, name, FNM_CASEFOLD) != 0) {
        patterns++;
    }
    return *patterns != NULL;
}

static const char *base_of(const char *name)
{
    const char *slash = strrchr(name, '/');
    return slash ? slash + 1 : name;
}

static size_t folder_length(const char *name)
{
    return (size_t)(base_of(name) - name);
}

static bool same_folder(const char *left, const char *right)
{
    size_t length = folder_length(left);
    return length == folder_length(right) && memcmp(left, right, length) == 0;
}

/* The length of `name` before `ending`, which a compressor's extension may follow. Returns 0 if the
 * name has another ending. */
static size_t stem_length(const char *name, const char *ending)
{
    size_t length = strlen(name);
    if (IS_LIKE(name, "*.gz", "*.zst", "*.xz", "*.bz2")) {
        length = (size_t)(strrchr(name, '.') - name);
    }
    size_t size = strlen(ending);
    return length > size && memcmp(name + length - size, ending, size) == 0 ? length - size : 0;
}

static bool is_clutter(const char *name)
{
    return IS_LIKE(name, "__MACOSX/*", "*/__MACOSX/*") ||
           IS_LIKE(base_of(name), "._*", ".DS_Store", ".*.crc", ".git*", "_SUCCESS", "_committed_*",
                   "_started_*", "Thumbs.db", "desktop.ini");
}

static bool is_document(const char *name)
{
    return IS_LIKE(base_of(name), "README", "README.*", "*[-_.]README.txt", "LICEN[CS]E",
                   "LICEN[CS]E.*", "COPYING", "CITATION", "CITATION.*", "*SUMS", "*.md5",
                   "*.sha256", "*.md", "*.pdf", "*.htm", "*.html", "*.bib", "*.png", "*.jpg");
}

static bool is_part(const char *name)
{
    return IS_LIKE(base_of(name), "part-[0-9]*", "part-[mr]-[0-9]*");
}

static bool is_reference_answer(const char *name)
{
    return IS_LIKE(name, "*-BFS", "*-CDLP", "*-LCC", "*-PR", "*-SSSP", "*-WCC");
}

struct member *members_add(struct members *members, const char *name, bool empty,
                           struct error *error)
{
    if (!memory_charge_raise(&members->charge, members->charge.bytes + MEMBER_COST + strlen(name),
                             members->archive, "the list of its members", error)) {
        return NULL;
    }
    if (members->count == members->capacity) {
        size_t capacity = MAX(2 * members->capacity, 4);
        struct member *items = memory_resize(members->items, capacity * sizeof *items);
        if (!items) {
            error_memory(error);
            return NULL;
        }
        members->items = items;
        members->capacity = capacity;
    }
    struct member *member = &members->items[members->count];
    *member = (struct member){.name = memory_copy_string(name), .role = MEMBER_CLUTTER};
    if (!member->name) {
        error_memory(error);
        return NULL;
    }
    if (!empty && !is_clutter(name)) {
        member->role = is_document(name) ? MEMBER_COMPANION : MEMBER_CANDIDATE;
    }
    members->count++;
    return member;
}

void members_free(struct members *members)
{
    for (size_t i = 0; i < members->count; i++) {
        memory_free(members->items[i].name);
    }
    memory_free(members->items);
    memory_charge_release(&members->charge);
}

/* The ways in which a hint may name members, the most exact first. */
enum naming {
    NAMING_PATH,
    NAMING_BASE,
    NAMING_PATTERN,
    NAMING_FOLDER,
    NAMING_NONE,
};

static const char *hint_of(const struct members *members)
{
    return members->hint + (strncmp(members->hint, "./", 2) == 0 ? 2 : 0);
}

static enum naming naming_of(const char *hint, const struct member *member)
{
    const char *name = member->name;
    size_t length = strlen(hint);
    length -= length > 0 && hint[length - 1] == '/';
    if (strcmp(name, hint) == 0) {
        return NAMING_PATH;
    }
    if (strcmp(base_of(name), hint) == 0) {
        return NAMING_BASE;
    }
    if (member->role != MEMBER_CANDIDATE) {
        return NAMING_NONE;
    }
    if (fnmatch(hint, name, 0) == 0 || fnmatch(hint, base_of(name), 0) == 0) {
        return NAMING_PATTERN;
    }
    return strncmp(name, hint, length) == 0 && name[length] == '/' ? NAMING_FOLDER : NAMING_NONE;
}

bool members_expect(const struct members *members, const struct member *member)
{
    const char *name = member->name;
    if (member->role != MEMBER_CANDIDATE) {
        return false;
    }
    if (members->hint) {
        return naming_of(hint_of(members), member) != NAMING_NONE || stem_length(name, ".v") ||
               stem_length(name, ".properties");
    }
    return !is_reference_answer(name) && !IS_LIKE(base_of(name), "ent.*");
}

/* Whether `name` is a companion of the graph in `main_file`, by the naming convention of the
 * collection that the graph comes from. */
static bool accompanies(const char *name, const char *main_file)
{
    const char *base = base_of(main_file);
    if (strncmp(base, "out.", 4) == 0) { /* KONECT */
        return same_folder(name, main_file) && IS_LIKE(base_of(name), "meta.*", "ent.*", "rel.*");
    }
    size_t matrix = stem_length(main_file, ".mtx");
    size_t stem = matrix ? matrix : stem_length(main_file, ".e");
    if (strncmp(name, main_file, stem) != 0) {
        return false;
    }
    if (!matrix) { /* Graphalytics */
        return stem_length(name, ".v") == stem || stem_length(name, ".properties") == stem ||
               is_reference_answer(name);
    }
    /* SuiteSparse has NAME/NAME.mtx. Elsewhere g_large.mtx beside g.mtx may be a graph too. */
    size_t folder = folder_length(main_file);
    size_t length = stem - folder;
    bool in_own_folder = folder > length && memcmp(base - 1 - length, base, length) == 0;
    return name[stem] == '_' &&
           (in_own_folder || IS_LIKE(name + stem, "_coord.mtx", "_[bx].mtx", "_nodename.txt"));
}

static void set_companions_aside(struct members *members)
{
    struct member *end = members->items + members->count;
    size_t main_files = 0;
    for (struct member *main_file = members->items; main_file < end && main_files < MOST_MAIN_FILES;
         main_file++) {
        const char *name = main_file->name;
        if (main_file->role != MEMBER_CANDIDATE ||
            !(strncmp(base_of(name), "out.", 4) == 0 || stem_length(name, ".mtx") ||
              stem_length(name, ".e"))) {
            continue;
        }
        main_files++;
        for (struct member *other = members->items; other < end; other++) {
            if (other->role == MEMBER_CANDIDATE && accompanies(other->name, name)) {
                other->role = MEMBER_COMPANION;
            }
        }
    }
}

struct name_list {
    size_t count;
    char text[200];
};

/* Lists the members whose role is in [first, last], as in "a, b, c and 4 more". */
static struct name_list list_names(const struct members *members, enum member_role first,
                                   enum member_role last, size_t width)
{
    struct name_list list = {0};
    size_t shown = 0;
    size_t used = 0;
    for (size_t i = 0; i < members->count; i++) {
        const struct member *member = &members->items[i];
        if (member->role < first || member->role > last) {
            continue;
        }
        if (shown == list.count++ && (shown == 0 || used + 2 + strlen(member->name) <= width)) {
            used += (size_t)snprintf(list.text + used, sizeof list.text - used, "%s%.*s",
                                     shown ? ", " : "", (int)width, member->name);
            shown++;
        }
    }
    if (shown < list.count) {
        snprintf(list.text + used, sizeof list.text - used, " and %zu more", list.count - shown);
    }
    return list;
}

static bool refuse_with_choices(const struct members *members, const char *trouble,
                                struct error *error)
{
    struct name_list list = list_names(members, MEMBER_CANDIDATE, MEMBER_EDGES, 170);
    if (list.count == 0) {
        list = list_names(members, MEMBER_CLUTTER, MEMBER_COMPANION, 170);
    }
    if (list.count == 0) {
        return error_set(error, ERROR_INVALID, "%.200s is an archive with no files in it",
                         members->archive);
    }
    return error_set(error, ERROR_INVALID, "%.140s %s; %s: %s", members->archive, trouble,
                     members->for_vertices ? "unpack the one that lists the vertices"
                                           : "choose with --member from",
                     list.text);
}

/* Several candidates make one graph only if they are part-N files in one folder, as a Hadoop or
 * Spark job writes them. */
static bool choose_by_convention(struct members *members, struct error *error)
{
    const char *first = NULL;
    for (size_t i = 0; i < members->count; i++) {
        struct member *member = &members->items[i];
        if (member->role != MEMBER_CANDIDATE) {
            continue;
        }
        if (first &&
            !(is_part(first) && is_part(member->name) && same_folder(first, member->name))) {
            return refuse_with_choices(members, "holds several files that may be the graph", error);
        }
        first = member->name;
        member->role = MEMBER_EDGES;
    }
    return first || refuse_with_choices(members, "holds nothing that seems to be a graph", error);
}

static bool choose_by_hint(struct members *members, struct error *error)
{
    const char *hint = hint_of(members);
    struct member *end = members->items + members->count;
    enum naming best = NAMING_NONE;
    for (struct member *member = members->items; member < end; member++) {
        enum naming naming = naming_of(hint, member);
        best = MIN(best, naming);
    }
    char trouble[120];
    if (best == NAMING_NONE) {
        snprintf(trouble, sizeof trouble, "has no member '%.80s'", hint);
        return refuse_with_choices(members, trouble, error);
    }
    size_t count = 0;
    for (struct member *member = members->items; member < end; member++) {
        if (naming_of(hint, member) == best) {
            member->role = best == NAMING_FOLDER ? MEMBER_CANDIDATE : MEMBER_EDGES;
            count++;
        } else if (member->role == MEMBER_CANDIDATE) {
            member->role = MEMBER_COMPANION;
        }
    }
    if (best == NAMING_BASE && count > 1) {
        snprintf(trouble, sizeof trouble, "has several members called '%.80s'", hint);
        return refuse_with_choices(members, trouble, error);
    }
    return best != NAMING_FOLDER || choose_by_convention(members, error);
}

/* A Graphalytics NAME.e brings NAME.v and NAME.properties with it. */
static void choose_graphalytics(struct members *members, struct member *edges)
{
    size_t stem = stem_length(edges->name, ".e");
    for (size_t i = 0; stem && i < members->count; i++) {
        struct member *member = &members->items[i];
        if (member->role != MEMBER_COMPANION || strncmp(member->name, edges->name, stem) != 0) {
            continue;
        }
        if (stem_length(member->name, ".v") == stem && members->wants_vertices) {
            member->role = MEMBER_VERTICES;
            edges->role = members->for_vertices ? MEMBER_COMPANION : MEMBER_EDGES;
        } else if (stem_length(member->name, ".properties") == stem && members->wants_direction) {
            member->role = MEMBER_PROPERTIES;
        }
    }
}

static int compare_names(const void *left, const void *right)
{
    return strcmp(((const struct member *)left)->name, ((const struct member *)right)->name);
}

struct member *members_find(const struct members *members, const char *name)
{
    struct member key = {.name = (char *)name};
    return bsearch(&key, members->items, members->count, sizeof key, compare_names);
}

static bool check_unique(const struct members *members, struct error *error)
{
    for (size_t i = 1; i < members->count; i++) {
        const struct member *pair = &members->items[i - 1];
        if (MAX(pair[0].role, pair[1].role) >= MEMBER_EDGES && compare_names(pair, pair + 1) == 0) {
            return error_set(error, ERROR_INVALID,
                             "%.200s holds %.200s more than once; unpack the one that you want",
                             members->archive, pair->name);
        }
    }
    return true;
}

static void note_choice(const struct members *members)
{
    struct workspace *space = members->charge.space;
    struct name_list read = list_names(members, MEMBER_EDGES, MEMBER_PROPERTIES, 170);
    struct name_list left = list_names(members, MEMBER_COMPANION, MEMBER_CANDIDATE, 170);
    workspace_note(space, "Read from the archive: %s.", read.text);
    if (left.count > 0) {
        workspace_note(space, "Left out of the archive: %s.", left.text);
    }
}

bool members_choose(struct members *members, struct error *error)
{
    if (members->count == 0) {
        return refuse_with_choices(members, "", error);
    }
    qsort(members->items, members->count, sizeof *members->items, compare_names);
    set_companions_aside(members);
    if (!(members->hint ? choose_by_hint(members, error) : choose_by_convention(members, error))) {
        return false;
    }
    size_t main_files = 0;
    for (size_t i = 0; i < members->count; i++) {
        struct member *member = &members->items[i];
        if (member->role == MEMBER_EDGES && stem_length(member->name, ".e")) {
            if (++main_files > MOST_MAIN_FILES) {
                return refuse_with_choices(members, "holds too many graphs to join", error);
            }
            choose_graphalytics(members, member);
        }
    }
    if (!check_unique(members, error)) {
        return false;
    }
    note_choice(members);
    return true;
}
