/* generate: writes a seeded synthetic graph as an edge list. */
#include <errno.h>
#include <string.h>

#include "bench/commands.h"
#include "bench/generate.h"
#include "bench/options.h"

struct settings {
    struct generate_spec spec;
    const char *shape;
    const char *output;
    bool unweighted;
    bool help;
};

#define FIELD(name) offsetof(struct settings, name)

static const struct option_spec specs[] = {
    {"--scale", "N", OPTION_IS_COUNT, FIELD(spec.scale), "2^N vertex ids", 1, GENERATE_MAX_SCALE,
     .heading = "Options"},
    {"--side", "N", OPTION_IS_COUNT, FIELD(spec.side),
     "for road, instead of --scale: an N x N grid", 2, .max = GENERATE_MAX_SIDE},
    {"--degree", "N", OPTION_IS_COUNT, FIELD(spec.degree), "lines an id, for kron and uniform (16)",
     1, .max = 65536},
    {"--shape", "SHAPE", OPTION_IS_TEXT, FIELD(shape),
     .help = "add hub, hubs, chain, heavy or heavies; or weigh wide or zeros"},
    {"--seed", "S", OPTION_IS_COUNT, FIELD(spec.seed), "the same seed gives the same bytes (1)", 0,
     .max = 0x1p64},
    {"--weights", "on|off", OPTION_IS_SWITCH, FIELD(unweighted), .help = "weights of 1 to 255 (on)",
     .expected = "on or off"},
    {"-o", "FILE", OPTION_IS_TEXT, FIELD(output), .help = "where to write (stdout)"},
    {"--help", .offset = FIELD(help), .help = "print this text"},
};

static const struct option_table options = {specs, .count = COUNT_OF(specs)};

static const char usage[] =
    "Examples:\n"
    "  gsbench generate kron --scale 22 -o kron-22.txt\n"
    "  gsbench generate road --side 2000 | gsctl import road - --undirected\n"
    "\n"
    "Usage: gsbench generate kron|uniform|road|path|star|ring|islands --scale N [OPTION]...\n"
    "Writes an undirected graph as an edge list, each edge in one direction, ids shuffled.\n";

static bool validate(struct settings *settings, const struct option_list *operands,
                     struct error *error)
{
    struct generate_spec *spec = &settings->spec;
    if (operands->count != 1 || !generate_parse_kind(operands->words[0], &spec->kind)) {
        return error_set(
            error, ERROR_INVALID,
            "name one kind of graph: kron, uniform, road, path, star, ring or islands");
    }
    if (settings->shape && !generate_parse_shape(settings->shape, &spec->shape)) {
        return error_set(error, ERROR_INVALID,
                         "--shape takes hub, hubs, chain, heavy, heavies, wide or zeros, not '%s'",
                         settings->shape);
    }
    if (!spec->weights && spec->shape >= GENERATE_HEAVY) {
        return error_set(error, ERROR_INVALID, "--shape %s needs weights", settings->shape);
    }
    if (spec->side && spec->kind != GENERATE_ROAD) {
        return error_set(error, ERROR_INVALID, "--side is for road; use --scale");
    }
    return !spec->side != !spec->scale ||
           error_set(error, ERROR_INVALID, "give the size once: --scale N, or for road --side N");
}

static bool write_output(const struct settings *settings, struct error *error)
{
    const char *path = settings->output;
    if (!path || strcmp(path, "-") == 0) {
        return generate_write(&settings->spec, stdout, "stdout", error);
    }
    FILE *stream = fopen(path, "we");
    if (!stream) {
        return error_system(error, errno, "cannot create %s", path);
    }
    bool ok = generate_write(&settings->spec, stream, path, error);
    if (fclose(stream) != 0 && ok) {
        return error_system(error, errno, "cannot write %s", path);
    }
    return ok;
}

enum command_status command_generate(int argc, char **argv, struct error *error)
{
    struct settings settings = {.spec = GENERATE_DEFAULTS};
    struct option_list operands = {0};
    if (!options_parse(&options, &settings, argv, &operands, NULL, error)) {
        return COMMAND_USAGE;
    }
    if (settings.help) {
        fputs(usage, stdout);
        options_print_help(&options);
        return COMMAND_DONE;
    }
    settings.spec.weights = !settings.unweighted;
    if (!validate(&settings, &operands, error)) {
        return COMMAND_USAGE;
    }
    if (!generate_takes_degree(settings.spec.kind)) {
        options_warn_if_given(argc, argv, "--degree", "outside kron and uniform");
    }
    return write_output(&settings, error) ? COMMAND_DONE : COMMAND_FAILED;
}
