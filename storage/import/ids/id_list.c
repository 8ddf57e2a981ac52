#include "storage/import/ids/id_list.h"

#include <inttypes.h>
#include <stdio.h>

/* Numbers take eight bytes; text ends with a NUL, which no id holds. No item straddles frames. */
struct id_list_frame {
    struct spool_header header;
    char bytes[96 * KIB];
};

bool id_list_open(struct id_list *list, struct workspace *space, enum id_type type,
                  struct error *error)
{
    *list = (struct id_list){.spool = SPOOL_CLOSED, .space = space, .type = type};
    list->frame = workspace_map(space, sizeof *list->frame, error);
    if (!list->frame) {
        return false;
    }
    list->frame->header.size = sizeof list->frame->header;
    return spool_open(&list->spool, space, error);
}

void id_list_close(struct id_list *list)
{
    spool_close(&list->spool);
    if (list->frame) {
        workspace_unmap(list->space, list->frame);
        list->frame = NULL;
    }
}

static bool flush(struct id_list *list, struct error *error)
{
    struct spool_header *header = &list->frame->header;
    bool ok = workspace_check(list->space, error) && spool_append(&list->spool, header, error);
    header->size = sizeof *header;
    return ok;
}

static char *extend(struct id_list *list, size_t size, struct error *error)
{
    struct spool_header *header = &list->frame->header;
    if (header->size + size > sizeof *list->frame && !flush(list, error)) {
        return NULL;
    }
    header->size += size;
    return (char *)list->frame + header->size - size;
}

bool id_list_add_bytes(struct id_list *list, const void *bytes, size_t size, struct error *error)
{
    char *place = extend(list, size, error);
    if (place) {
        memcpy(place, bytes, size);
    }
    return place != NULL;
}

bool id_list_add(struct id_list *list, const struct id_mention *id, struct error *error)
{
    list->count++;
    if (list->type == ID_NUMBER) {
        list->last_number = id->number;
        return id_list_add_bytes(list, &id->number, sizeof id->number, error);
    }
    char *place = extend(list, (size_t)id->length + 1, error);
    if (place) {
        memcpy(place, id->text, id->length);
        place[id->length] = '\0';
    }
    return place != NULL;
}

bool id_list_rewind(struct id_list *list, struct error *error)
{
    bool ok = list->reading || flush(list, error);
    list->reading = true;
    list->cursor = list->frame->header.size;
    spool_rewind(&list->spool);
    return ok;
}

static const char *next_item(struct id_list *list, struct error *error)
{
    struct spool_header *header = &list->frame->header;
    if (list->cursor >= header->size) {
        if (!workspace_check(list->space, error) ||
            !spool_next(&list->spool, header, sizeof *list->frame, error)) {
            return NULL;
        }
        if (header->size <= sizeof *header) {
            error_set(error, ERROR_CORRUPT, "%s is damaged", WORKSPACE_SCRATCH);
            return NULL;
        }
        list->cursor = sizeof *header;
    }
    return (const char *)list->frame + list->cursor;
}

bool id_list_next_bytes(struct id_list *list, void *bytes, size_t size, struct error *error)
{
    const char *item = next_item(list, error);
    if (item) {
        memcpy(bytes, item, size);
        list->cursor += size;
    }
    return item != NULL;
}

bool id_list_next(struct id_list *list, struct id_mention *id, struct error *error)
{
    if (list->type == ID_NUMBER) {
        return id_list_next_bytes(list, &id->number, sizeof id->number, error);
    }
    id->text = next_item(list, error);
    if (id->text) {
        id->length = (uint32_t)strlen(id->text);
        list->cursor += (size_t)id->length + 1;
    }
    return id->text != NULL;
}

bool id_list_write(struct id_list *list, struct writer *writer, struct error *error)
{
    bool ok = id_list_rewind(list, error);
    for (uint64_t i = 0; ok && i < list->count; i++) {
        struct id_mention id = {0};
        ok = id_list_next(list, &id, error) &&
             (list->type == ID_NUMBER ? writer_add_number(writer, id.number, error)
                                      : writer_add_text(writer, id.text, id.length, error));
    }
    return ok;
}

struct id_list_name id_list_name_of(enum id_type type, const struct id_mention *id)
{
    struct id_list_name name;
    if (type == ID_NUMBER) {
        snprintf(name.text, sizeof name.text, "%" PRIu64, id->number);
        return name;
    }
    size_t shown = MIN(id->length, sizeof name.text - sizeof "...");
    while (shown < id->length && (id->text[shown] & 0xc0) == 0x80) {
        shown--;
    }
    snprintf(name.text, sizeof name.text, "%.*s%s", (int)shown, id->text,
             shown < id->length ? "..." : "");
    return name;
}

bool id_list_name_at(struct id_list *list, uint64_t place, struct id_list_name *name,
                     struct error *error)
{
    struct id_mention id = {0};
    bool ok = id_list_rewind(list, error);
    for (uint64_t i = 0; ok && i <= place; i++) {
        ok = id_list_next(list, &id, error);
    }
    if (ok) {
        *name = id_list_name_of(list->type, &id);
    }
    return ok;
}
