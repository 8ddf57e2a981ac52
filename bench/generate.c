#include "bench/generate.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/cpu.h"
#include "base/memory.h"
#include "base/util.h"

#define BLOCK_LINES 32768
#define LINE_LIMIT 64
#define SHUFFLE_ROUNDS 4
#define ISLAND_SIZE 4
#define FEW 8
#define HEAVY_WEIGHT 1000000000000000
#define HEAVIES_WEIGHT 1000000000000
/* Graph500's quadrant probabilities, 0.57, 0.19, 0.19 and 0.05, as running sums in 32 bits. */
#define KRON_A ((uint32_t)(0.57 * UINT32_MAX))
#define KRON_AB ((uint32_t)(0.76 * UINT32_MAX))
#define KRON_ABC ((uint32_t)(0.95 * UINT32_MAX))

static const char *const kind_names[] = {"kron", "uniform", "road",   "path",
                                         "star", "ring",    "islands"};
static const char *const shape_names[] = {"plain", "hub",     "hubs", "chain",
                                          "heavy", "heavies", "wide", "zeros"};

struct generator {
    struct generate_spec spec; /* with the side filled in */
    uint64_t ids;
    uint64_t draws;       /* candidate lines; a road leaves some out */
    uint64_t extra_draws; /* the shape's lines, which follow */
    uint64_t key;
};

struct line {
    uint64_t ends[2];
    uint64_t weight;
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

bool generate_parse_shape(const char *word, enum generate_shape *shape)
{
    for (size_t i = 0; i < COUNT_OF(shape_names); i++) {
        if (strcmp(word, shape_names[i]) == 0) {
            *shape = (enum generate_shape)i;
            return true;
        }
    }
    return false;
}

bool generate_takes_degree(enum generate_kind kind)
{
    return kind == GENERATE_KRON || kind == GENERATE_UNIFORM;
}

uint64_t generate_weight(uint64_t *state)
{
    return 1 + util_random(state) % 255;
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
    case GENERATE_ROAD:
        return draw_road(generator->spec.side, draw, state, ends);
    case GENERATE_STAR:
        ends[0] = draw;
        return draw != 0;
    default:
        ends[0] = draw;
        ends[1] = (draw + 1) % generator->ids;
        return generator->spec.kind == GENERATE_RING ||
               (generator->spec.kind == GENERATE_PATH ? ends[1] : ends[1] % ISLAND_SIZE) != 0;
    }
}

static uint64_t draw_weight(enum generate_shape shape, uint64_t *state)
{
    if (shape == GENERATE_WIDE) {
        return (uint64_t)pow(1e6, (double)(util_random(state) >> 11) * 0x1p-53);
    }
    uint64_t weight = generate_weight(state);
    return shape == GENERATE_ZEROS && util_random(state) % 2 ? 0 : weight;
}

static uint64_t count_extra_draws(enum generate_shape shape, uint64_t ids)
{
    uint64_t hub_degree = (uint64_t)llround(1.1 * sqrt((double)ids));
    switch (shape) {
    case GENERATE_HUB:
        return hub_degree;
    case GENERATE_HUBS:
        return FEW * hub_degree;
    case GENERATE_CHAIN:
        return MAX(ids / 5, 1);
    case GENERATE_HEAVY:
        return 1;
    case GENERATE_HEAVIES:
        return FEW;
    default:
        return 0;
    }
}

/* An end of a random line, which is likely to lie in the giant component. */
static uint64_t draw_attached(const struct generator *generator, uint64_t *state)
{
    for (;;) {
        uint64_t draw = util_random(state) % generator->draws;
        uint64_t line_state = util_mix(draw ^ generator->key);
        uint64_t ends[2] = {0, 0};
        if (draw_edge(generator, draw, &line_state, ends) || generator->ids <= ISLAND_SIZE) {
            return generate_shuffle(ends[0], generator->ids, generator->key);
        }
    }
}

/* New ids follow those of the plain graph, and are shuffled among themselves. */
static uint64_t new_id(const struct generator *generator, uint64_t index)
{
    return generator->ids + generate_shuffle(index, generator->extra_draws, generator->key);
}

static struct line draw_extra_line(const struct generator *generator, uint64_t index,
                                   uint64_t *state)
{
    uint64_t anchor_state = generator->key;
    uint64_t anchor = draw_attached(generator, &anchor_state);
    uint64_t one = draw_attached(generator, state);
    uint64_t other = draw_attached(generator, state);
    uint64_t added = new_id(generator, index);
    switch (generator->spec.shape) {
    case GENERATE_HUB:
        return (struct line){{added, anchor}, generate_weight(state)};
    case GENERATE_HUBS:
        return (struct line){{generator->ids + index % FEW, one}, generate_weight(state)};
    case GENERATE_CHAIN:
        return (struct line){{added, index ? new_id(generator, index - 1) : anchor},
                             generate_weight(state)};
    case GENERATE_HEAVY:
        return (struct line){{one, other}, HEAVY_WEIGHT};
    default:
        return (struct line){{one, index % 2 ? added : other}, HEAVIES_WEIGHT};
    }
}

static bool draw_line(const struct generator *generator, uint64_t draw, struct line *line)
{
    uint64_t state = util_mix(draw ^ generator->key);
    if (draw >= generator->draws) {
        *line = draw_extra_line(generator, draw - generator->draws, &state);
        return true;
    }
    uint64_t ends[2] = {0, 0};
    if (!draw_edge(generator, draw, &state, ends)) {
        return false;
    }
    *line = (struct line){{generate_shuffle(ends[0], generator->ids, generator->key),
                           generate_shuffle(ends[1], generator->ids, generator->key)},
                          draw_weight(generator->spec.shape, &state)};
    return true;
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
    uint64_t end = MIN(first + BLOCK_LINES, generator->draws + generator->extra_draws);
    char *out = block;
    for (uint64_t draw = first; draw < end; draw++) {
        struct line line;
        if (!draw_line(generator, draw, &line)) {
            continue;
        }
        out = put_number(out, line.ends[0], ' ');
        out = put_number(out, line.ends[1], generator->spec.weights ? ' ' : '\n');
        if (generator->spec.weights) {
            out = put_number(out, line.weight, '\n');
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
    } else if (!generate_takes_degree(spec->kind)) {
        generator.draws = generator.ids;
    }
    generator.extra_draws = count_extra_draws(spec->shape, generator.ids);
    generator.key = util_mix(spec->seed + 1);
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
        for (uint64_t first = 0; first < generator->draws + generator->extra_draws;
             first += BLOCK_LINES) {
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
