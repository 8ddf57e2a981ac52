/* Lists the built-in algorithms other than the core four. Like plug-ins, they see only the public
 * header. */
#include <graphshare/algorithm.h>

extern const struct gs_algorithm betweenness_algorithm;
extern const struct gs_algorithm cdlp_algorithm;
extern const struct gs_algorithm coloring_algorithm;
extern const struct gs_algorithm conductance_algorithm;
extern const struct gs_algorithm delta_pagerank_algorithm;
extern const struct gs_algorithm kcore_algorithm;
extern const struct gs_algorithm lcc_algorithm;
extern const struct gs_algorithm louvain_algorithm;
extern const struct gs_algorithm mis_algorithm;
extern const struct gs_algorithm msf_algorithm;
extern const struct gs_algorithm radii_algorithm;
extern const struct gs_algorithm scc_algorithm;
extern const struct gs_algorithm triangles_algorithm;
extern const struct gs_algorithm walks_algorithm;

extern const struct gs_algorithm *const library_algorithms[];

const struct gs_algorithm *const library_algorithms[] = {
    &betweenness_algorithm, &cdlp_algorithm,           &coloring_algorithm,
    &conductance_algorithm, &delta_pagerank_algorithm, &kcore_algorithm,
    &lcc_algorithm,         &louvain_algorithm,        &mis_algorithm,
    &msf_algorithm,         &radii_algorithm,          &scc_algorithm,
    &triangles_algorithm,   &walks_algorithm,          NULL,
};
