/* Runs expat over an input, within the import's memory. It reads nothing but the input, and refuses
 * a document that declares entities, or that needs those of an external DTD. One thread. */
#pragma once

#include "storage/import/parse/import_reader.h"

/* A tag's attributes, valid until its handler returns. */
struct xml_attributes;

/* `open` and `close` return false to stop the parse, with the error in the sink. `sink->line` is
 * kept up to date for them. Names are as written, with any prefix. */
struct xml_handlers {
    bool (*open)(void *context, const char *name, struct xml_attributes *attributes);
    bool (*close)(void *context);
    void (*text)(void *context, const char *text, size_t length);
};

bool xml_parse(struct lines *lines, struct edge_sink *sink, const struct xml_handlers *handlers,
               void *context);
/* NULL if there is none of that name. If the value uses an entity that is not expanded, the
 * document is refused once the handler returns. */
const char *xml_attribute(struct xml_attributes *attributes, const char *name);
