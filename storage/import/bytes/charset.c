#include "storage/import/bytes/charset.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "base/util.h"

size_t charset_utf8_length(const char *text, size_t size)
{
    static const uint32_t least[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
    uint32_t code = (unsigned char)text[0];
    if (code < 0x80) {
        return 1;
    }
    size_t length = code < 0xe0 ? 2 : code < 0xf0 ? 3 : 4;
    if (code < 0xc0 || code > 0xf4 || length > size) {
        return 0;
    }
    code &= 0x7fU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((text[i] & 0xc0) != 0x80) {
            return 0;
        }
        code = code << 6 | (text[i] & 0x3f);
    }
    return code >= least[length] && code <= 0x10ffff && code >> 11 != 0xd800 >> 11 ? length : 0;
}

/* Equal but for case, hyphens and underscores. */
static bool same_name(const char *left, const char *right)
{
    for (;; left++, right++) {
        left += strspn(left, "-_");
        right += strspn(right, "-_");
        if (!*left || tolower((unsigned char)*left) != tolower((unsigned char)*right)) {
            return *left == *right;
        }
    }
}

const char *charset_usual_name(const char *name)
{
    static const char *const names[][2] = {
        {CHARSET_UTF8, "utf-8-sig"}, {CHARSET_WESTERN, "cp1252"}, {"ISO-8859-1", "latin-1"},
        {"UTF-16", "ucs-2"},         {"UTF-16LE", "ucs-2le"},     {"UTF-16BE", "ucs-2be"},
        {"UTF-32LE", "ucs-4le"},     {"UTF-32BE", "ucs-4be"},     {"US-ASCII", "ascii"},
        {"Macintosh", "mac-roman"},  {"UTF-32", "ucs-4"},
    };
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (same_name(name, names[i][0]) || same_name(name, names[i][1])) {
            return names[i][0];
        }
    }
    return NULL;
}

bool charset_covers(const char *hint, const char *name)
{
    const char *usual = charset_usual_name(hint);
    return usual && strncmp(usual, name, strlen(usual)) == 0;
}

static struct charset charset_of(const char *name, enum charset_evidence evidence, size_t mark_size)
{
    struct charset charset = {.evidence = evidence, .mark_size = mark_size};
    const char *usual = charset_usual_name(name);
    snprintf(charset.name, sizeof charset.name, "%s", usual ? usual : name);
    return charset;
}

/* Reads the bytes as UTF-16 and counts the ASCII characters. Returns 0 if the result is unlikely to
 * be text. */
static size_t score_utf16(const unsigned char *head, size_t size, bool big_endian)
{
    size_t ascii = 0;
    size_t breaks = 0;
    bool high_bytes = false;
    for (size_t i = 0; i + 1 < size; i += 2) {
        unsigned unit = big_endian ? head[i] << 8 | head[i + 1] : head[i + 1] << 8 | head[i];
        if (unit < ' ' && (unit == 0 || !strchr("\t\n\r\x1a", (int)unit))) {
            return 0;
        }
        ascii += unit < 0x80;
        breaks += unit <= ' ' || unit == ',' || unit == ';';
        high_bytes |= (unit & 0x8080) != 0;
    }
    /* If the ids are in another script, the separators may be the only ASCII. */
    size_t units = size / 2;
    bool likely = 2 * ascii > units || (high_bytes && breaks >= 2 && 16 * ascii >= units);
    return likely && breaks > 0 ? ascii : 0;
}

static const char *guess_utf16(const char *head, size_t size)
{
    size_t little = score_utf16((const unsigned char *)head, size, false);
    size_t big = score_utf16((const unsigned char *)head, size, true);
    return little > big ? "UTF-16LE" : big > little ? "UTF-16BE" : NULL;
}

static struct charset declared_by_xml(const char *head, size_t size)
{
    char declaration[256] = "";
    char name[40];
    memcpy(declaration, head, MIN(size, sizeof declaration - 1));
    declaration[strcspn(declaration, ">")] = '\0';
    const char *word = strstr(declaration, "encoding");
    /* The declaration was readable as single bytes, so the text cannot be UTF-16. */
    if (!word || sscanf(word, "encoding%*[ \t\r\n='\"]%39[A-Za-z0-9._:-]", name) != 1 ||
        strcasestr(name, "utf-16")) {
        return charset_of(CHARSET_UTF8, CHARSET_DECLARED, 0);
    }
    return charset_of(name, CHARSET_DECLARED, 0);
}

struct charset charset_find(const char *head, size_t size, const char *hint)
{
    static const struct {
        const char *bytes;
        size_t size;
        const char *name;
    } marks[] = {
        {"\xef\xbb\xbf", 3, CHARSET_UTF8}, {"\xff\xfe\0\0", 4, "UTF-32LE"},
        {"\0\0\xfe\xff", 4, "UTF-32BE"},   {"\xff\xfe", 2, "UTF-16LE"},
        {"\xfe\xff", 2, "UTF-16BE"},
    };
    for (size_t i = 0; i < COUNT_OF(marks); i++) {
        if (size >= marks[i].size && memcmp(head, marks[i].bytes, marks[i].size) == 0) {
            return charset_of(marks[i].name, CHARSET_MARKED, marks[i].size);
        }
    }
    bool has_nul = memchr(head, '\0', size) != NULL;
    const char *wide = has_nul ? guess_utf16(head, size) : NULL;
    if (hint) {
        struct charset hinted = charset_of(hint, CHARSET_HINTED, 0);
        bool needs_order = strcmp(hinted.name, "UTF-16") == 0;
        return needs_order ? charset_of(wide ? wide : "UTF-16LE", CHARSET_HINTED, 0) : hinted;
    }
    if (wide) {
        return charset_of(wide, CHARSET_GUESSED, 0);
    }
    if (size >= 5 && memcmp(head, "<?xml", 5) == 0) {
        return declared_by_xml(head, size);
    }
    return charset_of(CHARSET_UTF8, has_nul ? CHARSET_BINARY : CHARSET_UNKNOWN, 0);
}
