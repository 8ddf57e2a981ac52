#include "storage/import/formats/csv/column_names.h"

#include <stdio.h>

struct letters {
    char text[48];
};

static struct letters letters_of(struct field cell)
{
    struct letters letters = {{0}};
    size_t length = 0;
    for (size_t i = 0; i < cell.length && length + 1 < sizeof letters.text; i++) {
        unsigned char c = (unsigned char)cell.text[i];
        if (c >= 'A' && c <= 'Z') {
            letters.text[length++] = (char)(c - 'A' + 'a');
        } else if ((c >= 'a' && c <= 'z') || (c >= '0' && c <= '9') || c >= 0x80) {
            letters.text[length++] = (char)c;
        }
    }
    return letters;
}

enum match {
    WHOLE,
    PREFIX,
    SUFFIX
};

/* The length of the first word in `list` that `text` equals, begins with or ends with, as `how`
 * says; or 0. In `list`, a space follows each word. */
static size_t match(const char *text, enum match how, const char *list)
{
    size_t size = strlen(text);
    for (size_t length; (length = strcspn(list, " ")); list += length + 1) {
        if ((how == WHOLE ? length == size : length <= size) &&
            memcmp(text + (how == SUFFIX ? size - length : 0), list, length) == 0) {
            return length;
        }
    }
    return 0;
}

static bool read_end(const char *text, struct column_name *name)
{
    static const struct {
        unsigned confidence;
        const char *stems[2]; /* of a source, and of a target */
    } groups[] = {
        {NAME_SURE, {"source src ", "target destination dest dst tgt trg "}},
        {NAME_SURE, {"from ", "to "}},
        {NAME_SURE, {"origin startid startnode ", "endid endnode "}},
        {1,
         {"start sender follower citing subject parent ",
          "end receiver recipient followee cited object child "}},
    };
    for (unsigned i = 0; i < 2 * COUNT_OF(groups); i++) {
        size_t stem = match(text, PREFIX, groups[i / 2].stems[i % 2]);
        if (stem > 0) {
            const char *rest = text + stem;
            bool plain = !*rest || match(rest, WHOLE, "id node nodeid vertex vertexid ");
            name->role = i % 2 ? NAME_TARGET : NAME_SOURCE;
            name->confidence =
                plain ? groups[i / 2].confidence + (!*rest && groups[i / 2].confidence > 1) : 1;
            name->group = i / 2;
            snprintf(name->rest, sizeof name->rest, "%s", rest);
            return true;
        }
    }
    size_t stem = match(text, PREFIX, "nodeid node vertex id ");
    if (stem > 0 && match(text + stem, WHOLE, "1 a from source 2 b to target ")) {
        bool first = match(text + stem, WHOLE, "1 a from source ");
        *name = (struct column_name){.role = first ? NAME_SOURCE : NAME_TARGET, .confidence = 1};
        return true;
    }
    return false;
}

struct column_name column_name_read(struct field cell)
{
    struct letters letters = letters_of(cell);
    const char *text = letters.text;
    struct column_name name = {0};
    if (match(text, WHOLE, "w wt weight weights edgeweight ")) {
        name.role = NAME_WEIGHT;
    } else if (!*text || match(text, WHOLE, "id index idx row edge edgeid key unnamed0 ")) {
        name.role = NAME_INDEX;
    } else if (match(text, WHOLE, "type direction ")) {
        name.role = NAME_DIRECTION;
    } else if (match(text, WHOLE, "dist value count amount capacity strength sign ") ||
               match(text, PREFIX, "weight cost distance length ") ||
               match(text, SUFFIX, "weight cost distance length score rating ")) {
        name.role = NAME_MEASURE;
    } else if (match(text, WHOLE, "ts unixts year label name note notes comment relation ") ||
               match(text, SUFFIX, "time timestamp date ")) {
        name.role = NAME_DETAIL;
    } else {
        read_end(text, &name);
    }
    return name;
}

unsigned column_name_vertex_confidence(struct field cell)
{
    static const char *const lists[] = {"label ", "name ", "node nodes vertex vertices ",
                                        "id ids nodeid vertexid "};
    struct letters letters = letters_of(cell);
    for (unsigned i = 0; i < COUNT_OF(lists); i++) {
        if (match(letters.text, WHOLE, lists[i])) {
            return i + 1;
        }
    }
    return 0;
}
