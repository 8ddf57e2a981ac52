#include "storage/import/formats/common/xml.h"

#include <expat.h>
#include <inttypes.h>

#include "base/memory.h"

#define CHUNK_BYTES ((int)(128 * KIB))
#define MALLOC_OVERHEAD 16

struct xml_attributes {
    struct xml *xml;
    const char **pairs;        /* names and values in turn, and then NULL */
    size_t sought;             /* the attribute whose written form is being checked */
    struct field_quote entity; /* the first entity that expat dropped from a value, or empty */
};

struct xml {
    XML_Parser parser;
    struct edge_sink *sink;
    const struct xml_handlers *handlers;
    void *context;
    bool stopped;
    bool over_budget;

    /* If a DTD is left unread, expat drops unknown entities from attribute values and reports
     * nothing. Those values are then checked as they are written. */
    bool has_unread_dtd;
    bool in_attribute_list;          /* an <!ATTLIST> declaration, which may give default values */
    struct xml_attributes *checking; /* while the current tag is passed to on_markup */
};

/* Precedes each block that expat allocates, and records what the budget was charged. */
union charge {
    uint64_t bytes;
    max_align_t alignment;
};

/* Expat gives its allocators no context. */
static _Thread_local struct xml *running;

static void *resize(void *block, size_t size)
{
    struct budget *budget = &running->sink->space->budget;
    union charge *old = block ? (union charge *)block - 1 : NULL;
    uint64_t refund = old ? old->bytes : 0;
    uint64_t cost = MIN(size, budget->limit) + sizeof *old + MALLOC_OVERHEAD;
    if (!budget_reserve(budget, cost)) {
        running->over_budget = true;
        return NULL;
    }
    union charge *moved = memory_resize(old, sizeof *old + size);
    budget_release(budget, moved ? refund : cost);
    if (!moved) {
        return NULL;
    }
    moved->bytes = cost;
    return moved + 1;
}

static void *allocate(size_t size)
{
    return resize(NULL, size);
}

static void release(void *block)
{
    if (block) {
        union charge *charge = (union charge *)block - 1;
        budget_release(&running->sink->space->budget, charge->bytes);
        memory_free(charge);
    }
}

/* Updates the line, and returns whether to handle an event. A few events may still come after the
 * parser is stopped. */
static bool arrive(struct xml *xml)
{
    if (!xml->stopped) {
        xml->sink->line = XML_GetCurrentLineNumber(xml->parser);
    }
    return !xml->stopped;
}

static void stop(struct xml *xml)
{
    xml->stopped = true;
    XML_StopParser(xml->parser, XML_FALSE);
}

static void refuse_entity(struct xml *xml, struct field_quote name)
{
    if (arrive(xml)) {
        edge_sink_refuse(xml->sink,
                         "the XML entity '%s' is not expanded; write its text in its place",
                         name.text);
        stop(xml);
    }
}

static void on_open(void *context, const char *name, const char **pairs)
{
    struct xml *xml = context;
    struct xml_attributes attributes = {xml, .pairs = pairs};
    bool ok = !arrive(xml) || xml->handlers->open(xml->context, name, &attributes);
    if (*attributes.entity.text) {
        refuse_entity(xml, attributes.entity);
    } else if (!ok) {
        stop(xml);
    }
}

static void on_close(void *context, const char *name)
{
    (void)name;
    struct xml *xml = context;
    if (!xml->stopped && !xml->handlers->close(xml->context)) {
        stop(xml);
    }
}

static void on_text(void *context, const char *text, int length)
{
    struct xml *xml = context;
    xml->handlers->text(xml->context, text, (size_t)length);
}

static void on_skipped_entity(void *context, const char *name, int is_parameter)
{
    (void)is_parameter;
    refuse_entity(context, field_quote(field_from_text(name, strlen(name))));
}

static void on_entity(void *context, const char *name, int is_parameter, const char *value,
                      int length, const char *base, const char *system, const char *public,
                      const char *notation)
{
    (void)value, (void)length, (void)base, (void)system, (void)public, (void)notation;
    on_skipped_entity(context, name, is_parameter);
}

/* The text between the quotes of attribute `index` in a well-formed tag. It is empty if the tag has
 * fewer attributes. */
static struct field find_value(const char *at, const char *end, size_t index)
{
    for (; at < end; at++) {
        const char *close =
            *at == '"' || *at == '\'' ? memchr(at + 1, *at, (size_t)(end - at - 1)) : NULL;
        if (close && index-- == 0) {
            return field_from_text(at + 1, (size_t)(close - at - 1));
        }
        at = close ? close : at;
    }
    return field_from_text(end, 0);
}

/* The name of the first entity in a written value that XML does not predefine, or else empty. */
static struct field find_entity(struct field value)
{
    static const char *const predefined[] = {"amp;", "lt;", "gt;", "quot;", "apos;", "#"};
    const char *end = value.text + value.length;
    for (const char *at = value.text; (at = memchr(at, '&', (size_t)(end - at)));) {
        size_t left = (size_t)(end - ++at);
        bool known = false;
        for (size_t i = 0; i < COUNT_OF(predefined); i++) {
            known |= strncmp(at, predefined[i], MIN(strlen(predefined[i]), left)) == 0;
        }
        const char *semicolon = memchr(at, ';', left);
        if (!known && semicolon) {
            return field_from_text(at, (size_t)(semicolon - at));
        }
    }
    return field_from_text(end, 0);
}

/* Gets markup as it is written: each token of the DOCTYPE, and a tag on request. */
static void on_markup(void *context, const char *text, int length)
{
    struct xml *xml = context;
    struct xml_attributes *tag = xml->checking;
    if (!tag && !xml->in_attribute_list) {
        xml->in_attribute_list = field_is(field_from_text(text, (size_t)length), "<!attlist");
        return;
    }
    xml->in_attribute_list = !tag && *text != '>';
    struct field entity = find_entity(find_value(text, text + length, tag ? tag->sought : 0));
    if (entity.length > 0 && tag) {
        tag->entity = field_quote(entity);
    } else if (entity.length > 0) {
        refuse_entity(xml, field_quote(entity));
    }
}

static int on_unread_dtd(void *context)
{
    struct xml *xml = context;
    xml->has_unread_dtd = true;
    XML_SetDefaultHandlerExpand(xml->parser, on_markup);
    return XML_STATUS_OK;
}

static bool lack_memory(const struct xml *xml)
{
    struct edge_sink *sink = xml->sink;
    return xml->over_budget
               ? error_set(&sink->error, ERROR_QUOTA,
                           "%.200s, line %" PRIu64 ": the XML has a tag too long, or too many or "
                           "too deep, for the memory; raise --memory",
                           sink->name, sink->line)
               : error_memory(&sink->error);
}

static bool explain(struct xml *xml, bool at_end)
{
    enum XML_Error code = XML_GetErrorCode(xml->parser);
    if (!arrive(xml)) {
        return false;
    }
    if (code == XML_ERROR_NO_MEMORY) {
        return lack_memory(xml);
    }
    if (at_end && (code == XML_ERROR_NO_ELEMENTS || code == XML_ERROR_UNCLOSED_TOKEN ||
                   code == XML_ERROR_PARTIAL_CHAR || code == XML_ERROR_UNCLOSED_CDATA_SECTION)) {
        return edge_sink_refuse(xml->sink, "the file ends within the XML; it seems cut short, so "
                                           "copy it again");
    }
    return edge_sink_refuse(xml->sink, "the XML is faulty at column %" PRIu64 ": %s; mend it",
                            (uint64_t)XML_GetCurrentColumnNumber(xml->parser) + 1,
                            XML_ErrorString(code));
}

static bool feed(struct xml *xml, struct lines *lines)
{
    XML_SetUserData(xml->parser, xml);
    XML_SetElementHandler(xml->parser, on_open, on_close);
    XML_SetCharacterDataHandler(xml->parser, on_text);
    XML_SetEntityDeclHandler(xml->parser, on_entity);
    XML_SetSkippedEntityHandler(xml->parser, on_skipped_entity);
    XML_SetNotStandaloneHandler(xml->parser, on_unread_dtd);
    for (bool last = false; !last;) {
        char *buffer = XML_GetBuffer(xml->parser, CHUNK_BYTES);
        size_t count;
        if (!buffer) {
            return explain(xml, false);
        }
        if (!lines_read_bytes(lines, buffer, CHUNK_BYTES, &count, &xml->sink->error)) {
            return false;
        }
        last = count < (size_t)CHUNK_BYTES;
        if (XML_ParseBuffer(xml->parser, (int)count, last) != XML_STATUS_OK) {
            return explain(xml, last);
        }
    }
    return !xml->stopped;
}

bool xml_parse(struct lines *lines, struct edge_sink *sink, const struct xml_handlers *handlers,
               void *context)
{
    static const XML_Memory_Handling_Suite counted = {allocate, resize, release};
    struct xml xml = {.sink = sink, .handlers = handlers, .context = context};
    running = &xml;
    /* The text has been decoded already, whatever its declaration says. */
    xml.parser = XML_ParserCreate_MM("UTF-8", &counted, NULL);
    bool ok = xml.parser ? feed(&xml, lines) : lack_memory(&xml);
    XML_ParserFree(xml.parser);
    running = NULL;
    return ok;
}

const char *xml_attribute(struct xml_attributes *attributes, const char *name)
{
    struct xml *xml = attributes->xml;
    const char **pair = attributes->pairs;
    while (*pair && strcmp(*pair, name) != 0) {
        pair += 2;
    }
    if (*pair && xml->has_unread_dtd && !*attributes->entity.text) {
        /* expat lists the attributes in their written order, and then the defaulted ones. */
        attributes->sought = (size_t)(pair - attributes->pairs) / 2;
        xml->checking = attributes;
        XML_DefaultCurrent(xml->parser);
        xml->checking = NULL;
    }
    return *pair ? pair[1] : NULL;
}
