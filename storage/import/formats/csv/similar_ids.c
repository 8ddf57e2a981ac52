/* Ids are compared exactly, but in a table that was typed by hand, "Ann Lee" and "ann lee " are
 * probably one person. This file looks for such a pair and notes it. It searches only the first
 * block, which is all of most such tables. */
#include <inttypes.h>

#include "storage/import/formats/csv/sniffer.h"

#define SLOTS 32768

struct slot {
    uint64_t fingerprint;
    const char *text;
    uint32_t length;
    uint32_t line;
};

#define ACCENTED 0xc0

static bool is_ignored(uint32_t code)
{
    return code == ' ' || code == 0xa0 || code == 0xad || code == 0x202f || code == 0x3000 ||
           (code >= 0x2000 && code <= 0x200f);
}

/* Maps all accented Latin letters to one code, so that composed and decomposed accents match. */
static uint32_t fold(uint32_t code)
{
    code -= code >= 0xff01 && code <= 0xff5e ? 0xfee0 : 0; /* full width */
    if ((code >= 0xc0 && code <= 0x24f) || (code >= 0x1e00 && code <= 0x1eff)) {
        return ACCENTED;
    }
    return code >= 'A' && code <= 'Z' ? code - 'A' + 'a' : code;
}

static uint64_t fingerprint_of(struct field id)
{
    const char *end = id.text + id.length - (id.text[id.length - 1] == '.');
    uint64_t hash = 0;
    uint32_t last = 0;
    for (const char *at = id.text; at < end;) {
        uint32_t code = field_next_code(&at, end);
        if (code >= 0x300 && code <= 0x36f) {
            last = ACCENTED;
        } else if (!is_ignored(code)) {
            hash = util_mix(hash + last + 1);
            last = fold(code);
        }
    }
    return util_mix(hash + last + 1);
}

/* Returns false when the search is over. */
static bool look_up(const struct sniffer *sniffer, struct slot *slots, size_t *used,
                    struct field id, uint64_t line)
{
    if (id.length == 0) {
        return true;
    }
    uint64_t fingerprint = fingerprint_of(id);
    size_t index = fingerprint % SLOTS;
    while (slots[index].text && slots[index].fingerprint != fingerprint) {
        index = (index + 1) % SLOTS;
    }
    struct slot *slot = &slots[index];
    if (!slot->text) {
        *slot = (struct slot){fingerprint, id.text, id.length, (uint32_t)line};
        return ++*used < SLOTS / 4 * 3;
    }
    struct field similar = {.text = slot->text, .length = slot->length};
    if (field_equals(similar, id)) {
        return true;
    }
    workspace_note(sniffer->sample->space,
                   "'%s' (line %" PRIu32 ") and '%s' (line %" PRIu64 ") are two vertices, though "
                   "they differ only in case, accents, width, spaces or a final period.",
                   field_quote(similar).text, slot->line, field_quote(id).text, line);
    return false;
}

bool sniffer_note_similar_ids(struct sniffer *sniffer, const struct csv_layout *csv)
{
    if (sniffer->first == sniffer->row_count) {
        return true;
    }
    struct workspace *space = sniffer->sample->space;
    struct slot *slots = workspace_map(space, SLOTS * sizeof *slots, sniffer->error);
    if (!slots) {
        return false;
    }
    struct cells cells = sniffer->start;
    struct sniffer_row row;
    size_t used = 0;
    uint64_t line = sniffer->rows[sniffer->first].line;
    cells.at = sniffer->rows[sniffer->first].text;
    for (bool going = true; going && cells.at < cells.end;) {
        sniffer_read_row(&cells, &line, &row);
        going = field_is_comment_mark(*row.text) ||
                (look_up(sniffer, slots, &used, sniffer_cell(&row, csv->source), row.line) &&
                 look_up(sniffer, slots, &used, sniffer_cell(&row, csv->target), row.line));
    }
    workspace_unmap(space, slots);
    return true;
}
