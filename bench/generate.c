#include "bench/generate.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/cpu.h"
#include "base/memory.h"
#include "base/util.h"

#define BLOCK_LINES 32768
#define LINE_LIMIT 48
#define SHUFFLE_ROUNDS 4
/* Graph500's quadrant probabilities, 0.57, 0.19, 0.19 and 0.05, as running sums in 32 bits. */
#define KRON_A ((uint32_t)(0.57 * UINT32_MAX))
#define KRON_AB ((uint32_t)(0.76 * UINT32_MAX))
#define KRON_ABC ((uint32_t)(0.95 * UINT32_MAX))

static const char *const kind_names[] = {"kron", "uniform", "road"};

struct generator {
    struct generate_spec spec; /* with the side filled in */
    uint64_t ids;
    uint64_t draws; /* candidate lines; a road leaves some out */
};

bool generate_parse_kind(const char *word, enum generate_kind *kind)
{
    for (size_t i = 0; i < COUNT_OF(kind_names); i++) {
        if (strcmp(word, kind_names[i]) == 0) {
            *kind = (enum generate_kind)i;
            return true;
        }
    }
    return false;
}

/* A Feistel network over the next power of two, applied again until it lands in range. */
uint64_t generate_shuffle(uint64_t value, uint64_t count, uint64_t seed)
{
    unsigned bits = util_bit_length(count - 1);
    unsigned low_bits = bits / 2;
    uint64_t low_mask = ((uint64_t)1 << low_bits) - 1;
    uint64_t high_mask = ((uint64_t)1 << (bits - low_bits)) - 1;
    do {
        uint64_t low = value & low_mask;
        uint64_t high = value >> low_bits;
        uint64_t key = seed;
        for (int round = 0; round < SHUFFLE_ROUNDS; round += 2) {
            high ^= util_mix(low + (key += 0x9e3779b97f4a7c15U)) & high_mask;
            low ^= util_mix(high + (key += 0x9e3779b97f4a7c15U)) & low_mask;
        }
        value = high << low_bits | low;
    } while (value >= count);
    return value;
}

static void draw_kron(uint64_t scale, uint64_t *state, uint64_t ends[2])
{
    uint64_t random = 0;
    for (uint64_t level = 0; level < scale; level++) {
        random = level % 2 ? random >> 32 : util_random(state);
        uint32_t draw = (uint32_t)random;
        unsigned quadrant = (draw > KRON_A) + (draw > KRON_AB) + (draw > KRON_ABC);
        ends[0] = ends[0] << 1 | quadrant >> 1;
        ends[1] = ends[1] << 1 | (quadrant & 1);
    }
}

/* Each crossing draws the street to its east and the one to its south. */
static bool draw_road(uint64_t side, uint64_t draw, uint64_t *state, uint64_t ends[2])
{
    bool south = draw % 2;
    uint64_t row = draw / 2 / MAX(side, 1);
    ends[0] = draw / 2;
    ends[1] = ends[0] + (south ? side : 1);
    return (south ? row : ends[0] - row * side) + 1 < side && util_random(state) % 5 != 0;
}

static bool draw_edge(const struct generator *generator, uint64_t draw, uint64_t *state,
                      uint64_t ends[2])
{
    switch (generator->spec.kind) {
    case GENERATE_KRON:
        draw_kron(generator->spec.scale, state, ends);
        return true;
    case GENERATE_UNIFORM:
        ends[0] = util_random(state) & (generator->ids - 1);
        ends[1] = util_random(state) & (generator->ids - 1);
        return true;
    default:
        return draw_road(generator->spec.side, draw, state, ends);
    }
}

static char *put_number(char *out, uint64_t number, char after)
{
    char digits[20];
    size_t count = 0;
    do {
        digits[count++] = (char)('0' + number % 10);
        number /= 10;
    } while (number);
    while (count) {
        *out++ = digits[--count];
    }
    *out++ = after;
    return out;
}

static size_t fill_block(const struct generator *generator, uint64_t first, char *block)
{
    uint64_t key = util_mix(generator->spec.seed + 1);
    char *out = block;
    for (uint64_t draw = first; draw < MIN(first + BLOCK_LINES, generator->draws); draw++) {
        uint64_t state = util_mix(draw ^ key);
        uint64_t ends[2] = {0, 0};
        if (!draw_edge(generator, draw, &state, ends)) {
            continue;
        }
        out = put_number(out, generate_shuffle(ends[0], generator->ids, key), ' ');
        out = put_number(out, generate_shuffle(ends[1], generator->ids, key),
                         generator->spec.weights ? ' ' : '\n');
        if (generator->spec.weights) {
            out = put_number(out, 1 + util_random(&state) % 255, '\n');
        }
    }
    return (size_t)(out - block);
}

static struct generator make_generator(const struct generate_spec *spec)
{
    struct generator generator = {.spec = *spec, .ids = (uint64_t)1 << spec->scale};
    generator.draws = generator.ids * spec->degree;
    generator.spec.side =
        MAX(spec->side ? spec->side : (uint64_t)llround(sqrt((double)generator.ids)), 2);
    if (spec->kind == GENERATE_ROAD) {
        generator.ids = generator.spec.side * generator.spec.side;
        generator.draws = 2 * generator.ids;
    }
    return generator;
}

/* Threads fill blocks in parallel and take turns to write them. Returns 0 or an errno value. */
static int write_blocks(const struct generator *generator, FILE *stream)
{
    _Atomic int code = 0;
#pragma omp parallel num_threads(cpu_count())
    {
        char *block = memory_alloc((size_t)BLOCK_LINES * LINE_LIMIT);
        if (!block) {
            code = ENOMEM;
        }
#pragma omp for ordered schedule(static, 1)
        for (uint64_t first = 0; first < generator->draws; first += BLOCK_LINES) {
            size_t size = block && !code ? fill_block(generator, first, block) : 0;
#pragma omp ordered
            if (size && !code && fwrite(block, 1, size, stream) != size) {
                code = errno;
            }
        }
        memory_free(block);
    }
    return code;
}

bool generate_write(const struct generate_spec *spec, FILE *stream, const char *name,
                    struct error *error)
{
    struct generator generator = make_generator(spec);
    fprintf(stream, "# An undirected %s graph over %" PRIu64 " ids, seed %" PRIu64 "\n",
            kind_names[spec->kind], generator.ids, spec->seed);
    int code = write_blocks(&generator, stream);
    if (!code && fflush(stream) != 0) {
        code = errno;
    }
    return !code || error_system(error, code, "cannot write %s", name);
}
