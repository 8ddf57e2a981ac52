#include "client/cli/output/cell.h"

#include <string.h>

#include "base/option.h"
#include "client/cli/term/display.h"
#include "protocol/json.h"

static bool starts_like_formula(char first)
{
    return first == '=' || first == '+' || first == '-' || first == '@' || first == '\t' ||
           first == '\r';
}

static bool is_formula(const char *text)
{
    double number;
    return starts_like_formula(*text) && !option_read_number(text, false, &number);
}

static void write_bytes(struct text *out, const char *bytes, size_t size,
                        const struct cell_style *style)
{
    if (style->terminal) {
        escape_controls(out, bytes, size);
    } else {
        text_append(out, bytes, size);
    }
}

/* Whether a reader would lose part of the unquoted text, by trimming a blank or a no-break space,
 * or by skipping a comment or a BOM. */
static bool has_fragile_end(const char *text, size_t size)
{
    return size == 0 || strchr(" \t#%", *text) || text[size - 1] == ' ' || text[size - 1] == '\t' ||
           (size >= 2 &&
            (memcmp(text, "\xc2\xa0", 2) == 0 || memcmp(text + size - 2, "\xc2\xa0", 2) == 0)) ||
           (size >= 3 && memcmp(text, "\xef\xbb\xbf", 3) == 0);
}

/* Whether the text could be mistaken for the syntax of an adjacency line ("a: b" or "a -> b"), or
 * for a rule of dashes. */
static bool looks_like_syntax(const char *text, size_t size)
{
    return text[size - 1] == ':' || strspn(text, "-=>") == size;
}

/* An edge list has no header to show its separator, so it quotes any text with a character that
 * could be mistaken for one. */
static bool needs_quotes(const char *text, char separator)
{
    return strpbrk(text, (char[]){separator, '"', '\n', '\r', '\0'}) ||
           (separator == ' ' && strpbrk(text, "\t,;|")) || has_fragile_end(text, strlen(text)) ||
           looks_like_syntax(text, strlen(text));
}

static void write_text(struct text *out, const char *text, const struct cell_style *style)
{
    bool quoted = needs_quotes(text, style->separator);
    text_append_string(out, quoted ? "\"" : "");
    text_append_string(out, style->guard && is_formula(text) ? "'" : "");
    for (const char *quote; (quote = strchr(text, '"')); text = quote + 1) {
        write_bytes(out, text, (size_t)(quote - text), style);
        text_append_string(out, "\"\"");
    }
    write_bytes(out, text, strlen(text), style);
    text_append_string(out, quoted ? "\"" : "");
}

static bool is_plain(unsigned byte)
{
    return byte - '-' <= (unsigned)(':' - '-') || (byte | 0x20) - 'a' < 26 || byte == '_';
}

char *cell_copy_plain(char *out, struct cell cell)
{
    if (cell.length == 4 && memcmp(cell.text, "null", 4) == 0) {
        return mempcpy(out, "inf", 3);
    }
    if (cell.text[0] != '"') {
        return mempcpy(out, cell.text, cell.length);
    }
    const char *bytes = cell.text + 1;
    size_t size = cell.length - 2;
    bool plain = size > 0 && *bytes != '-' && bytes[size - 1] != ':';
    for (size_t i = 0; i < size; i++) {
        plain &= is_plain((unsigned char)bytes[i]);
        out[i] = bytes[i];
    }
    return plain ? out + size : NULL;
}

static bool write_plain(struct text *out, struct cell cell)
{
    char *start = text_reserve(out, cell.length);
    char *end = start ? cell_copy_plain(start, cell) : NULL;
    if (start) {
        text_commit(out, end ? (size_t)(end - start) : 0);
    }
    return end != NULL;
}

void cell_write(struct text *out, struct cell cell, const struct cell_style *style)
{
    if (style->separator && cell.text[0] == 'n') {
        text_append(out, "inf", 3);
    } else if (!style->separator || cell.text[0] != '"') {
        write_bytes(out, cell.text, cell.length, style);
    } else if (!write_plain(out, cell)) {
        struct error ignored;
        cJSON *string = json_parse(cell.text, cell.length, &ignored);
        out->failed |= !string;
        write_text(out, string ? string->valuestring : "", style);
        cJSON_Delete(string);
    }
}
