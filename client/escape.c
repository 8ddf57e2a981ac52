#include "client/escape.h"

#include "protocol/json.h"

static unsigned decode(const unsigned char *bytes, size_t length)
{
    unsigned code = length == 1 ? bytes[0] : bytes[0] & (0xffU >> (length + 1));
    for (size_t i = 1; i < length; i++) {
        code = code << 6 | (bytes[i] & 0x3fU);
    }
    return code;
}

/* C0, DEL and C1, and the characters that break or reorder a line. */
static bool is_control(unsigned code)
{
    return code < 0x20 || (code >= 0x7f && code <= 0x9f) || (code >= 0x2028 && code <= 0x202e) ||
           (code >= 0x2066 && code <= 0x2069) || code == 0x200e || code == 0x200f || code == 0x61c;
}

void escape_controls(struct text *out, const char *bytes, size_t size)
{
    for (size_t at = 0; at < size;) {
        size_t length = json_utf8_length(bytes + at, size - at);
        unsigned code = length ? decode((const unsigned char *)bytes + at, length) : 0xfffd;
        if (length == 0 || is_control(code)) {
            text_printf(out, "\\u%04x", code);
        } else {
            text_append(out, bytes + at, length);
        }
        at += length ? length : 1;
    }
}
