#include "protocol/base64.h"

#include <stdint.h>

static int digit_value(char c)
{
    if (c >= 'A' && c <= 'Z') {
        return c - 'A';
    }
    if (c >= 'a' && c <= 'z') {
        return c - 'a' + 26;
    }
    if (c >= '0' && c <= '9') {
        return c - '0' + 52;
    }
    return c == '+' ? 62 : c == '/' ? 63 : -1;
}

bool base64_decode(const char *text, size_t length, char *bytes, size_t *size)
{
    uint32_t bits = 0;
    unsigned held = 0;
    unsigned padding = 0;
    *size = 0;
    for (size_t i = 0; i < length; i++) {
        int value = digit_value(text[i]);
        if (value >= 0 && !padding) {
            bits = bits << 6 | (uint32_t)value;
            held += 6;
            if (held >= 8) {
                held -= 8;
                bytes[(*size)++] = (char)(bits >> held);
            }
        } else if (text[i] == '=') {
            padding++;
        } else if (text[i] != '\n' && text[i] != '\r') {
            return false;
        }
    }
    return held != 6 && (!padding || padding == held / 2);
}
