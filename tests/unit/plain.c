#include "tests/unit/plain.h"

#include <math.h>
#include <stdlib.h>

static bool lower(double *value, double offer)
{
    bool less = offer < *value;
    *value = less ? offer : *value;
    return less;
}

/* Every other pass runs backwards, so that a long road takes few of them. */
static const struct sample_arc *arc_at(const struct sample *sample, size_t pass, size_t place)
{
    return &sample->arcs[pass % 2 ? sample->arc_count - 1 - place : place];
}

void plain_distances(const struct sample *sample, uint32_t source, bool in_hops, double *distances)
{
    for (uint32_t vertex = 0; vertex < sample->vertices; vertex++) {
        distances[vertex] = vertex == source ? 0 : INFINITY;
    }
    for (size_t pass = 0, changes = 1; changes > 0; pass++) {
        changes = 0;
        for (size_t i = 0; i < sample->arc_count; i++) {
            const struct sample_arc *arc = arc_at(sample, pass, i);
            changes +=
                lower(&distances[arc->to], distances[arc->from] + (in_hops ? 1 : arc->weight));
        }
    }
}

void plain_components(const struct sample *sample, double *labels)
{
    for (uint32_t vertex = 0; vertex < sample->vertices; vertex++) {
        labels[vertex] = vertex;
    }
    for (size_t pass = 0, changes = 1; changes > 0; pass++) {
        changes = 0;
        for (size_t i = 0; i < sample->arc_count; i++) {
            const struct sample_arc *arc = arc_at(sample, pass, i);
            changes += lower(&labels[arc->to], labels[arc->from]);
            changes += lower(&labels[arc->from], labels[arc->to]);
        }
    }
}

struct walker {
    double home;
    double out_weight;
    double arriving;
};

static void walk_once(const struct sample *sample, const struct plain_walk *walk,
                      struct walker *walkers, double *scores)
{
    for (const struct sample_arc *arc = sample->arcs; arc < sample->arcs + sample->arc_count;
         arc++) {
        double weight = walk->weighted ? arc->weight : 1;
        if (weight > 0) {
            walkers[arc->to].arriving += scores[arc->from] * weight / walkers[arc->from].out_weight;
        }
    }
    double going_home = 1 - walk->damping;
    for (uint32_t vertex = 0; vertex < sample->vertices; vertex++) {
        going_home += walkers[vertex].out_weight > 0 ? 0 : walk->damping * scores[vertex];
    }
    for (uint32_t vertex = 0; vertex < sample->vertices; vertex++) {
        struct walker *walker = &walkers[vertex];
        scores[vertex] = walk->damping * walker->arriving + going_home * walker->home;
        walker->arriving = 0;
    }
}

void plain_pagerank(const struct sample *sample, const struct plain_walk *walk, double *scores)
{
    struct walker *walkers = calloc(sample->vertices, sizeof *walkers);
    ck_assert_ptr_nonnull(walkers);
    for (size_t i = 0; i < sample->arc_count; i++) {
        walkers[sample->arcs[i].from].out_weight += walk->weighted ? sample->arcs[i].weight : 1;
    }
    double homes = 0;
    for (size_t i = 0; i < (walk->source_count ? walk->source_count : sample->vertices); i++) {
        struct walker *walker = &walkers[walk->source_count ? walk->sources[i] : i];
        homes += 1 - walker->home;
        walker->home = 1;
    }
    for (uint32_t vertex = 0; vertex < sample->vertices; vertex++) {
        scores[vertex] = walkers[vertex].home /= homes;
    }
    for (unsigned iteration = 0; iteration < walk->iterations; iteration++) {
        walk_once(sample, walk, walkers, scores);
    }
    free(walkers);
}
