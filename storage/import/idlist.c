#include "storage/import/idlist.h"

#include <string.h>

/* Numbers take eight bytes; text ends with a NUL, which no id holds. */
struct idlist_frame {
    struct spool_header header;
    char bytes[96 * KIB];
};

bool idlist_open(struct idlist *list, struct workspace *space, enum id_type type,
                 struct error *error)
{
    *list = (struct idlist){.spool = SPOOL_CLOSED, .space = space, .type = type};
    list->frame = workspace_map(space, sizeof *list->frame, error);
    if (!list->frame) {
        return false;
    }
    list->frame->header.size = sizeof list->frame->header;
    return spool_open(&list->spool, space, error);
}

static bool flush(struct idlist *list, struct error *error)
{
    struct spool_header *header = &list->frame->header;
    bool ok = workspace_check(list->space, error) && spool_append(&list->spool, header, error);
    header->size = sizeof *header;
    return ok;
}

static char *extend(struct idlist *list, size_t size, struct error *error)
{
    struct spool_header *header = &list->frame->header;
    if (header->size + size > sizeof *list->frame && !flush(list, error)) {
        return NULL;
    }
    header->size += size;
    return (char *)list->frame + header->size - size;
}

bool idlist_add_number(struct idlist *list, uint64_t number, struct error *error)
{
    char *place = extend(list, sizeof number, error);
    if (place) {
        memcpy(place, &number, sizeof number);
        list->max_number = number;
    }
    return place != NULL;
}

bool idlist_add_text(struct idlist *list, const char *text, size_t length, struct error *error)
{
    char *place = extend(list, length + 1, error);
    if (place) {
        memcpy(place, text, length);
        place[length] = '\0';
    }
    return place != NULL;
}

static bool write_frame(const struct idlist *list, struct writer *writer, struct error *error)
{
    const char *end = (const char *)list->frame + list->frame->header.size;
    bool ok = true;
    for (const char *at = list->frame->bytes; ok && at < end;) {
        if (list->type == ID_NUMBER) {
            uint64_t number;
            memcpy(&number, at, sizeof number);
            ok = writer_add_number(writer, number, error);
            at += sizeof number;
        } else {
            size_t length = strlen(at);
            ok = writer_add_text(writer, at, length, error);
            at += length + 1;
        }
    }
    return ok;
}

bool idlist_write(struct idlist *list, struct writer *writer, struct error *error)
{
    struct spool_header *header = &list->frame->header;
    bool ok = flush(list, error);
    while (ok && header->size > 0) {
        ok = workspace_check(list->space, error) &&
             spool_next(&list->spool, header, sizeof *list->frame, error) &&
             write_frame(list, writer, error);
    }
    workspace_unmap(list->space, list->frame);
    list->frame = NULL;
    return ok;
}
