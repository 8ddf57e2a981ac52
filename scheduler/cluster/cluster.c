#include "scheduler/cluster/cluster.h"

#include "base/memory.h"
#include "scheduler/cluster/distributed_batch.h"

bool cluster_init(struct cluster *cluster, struct admission *admission, struct error *error)
{
    const struct peers *peers = admission->shared->config.peers;
    cluster->shared = admission->shared;
    cluster->admission = admission;
    list_init(&cluster->announced);
    admission->extension = (struct batch_extension){
        distributed_batch_lay_out, distributed_batch_close, distributed_batch_release, cluster};
    cluster->loads = memory_zeroed(peers ? peers->count : 1, sizeof *cluster->loads);
    return cluster->loads || error_memory(error);
}

void cluster_free(struct cluster *cluster)
{
    memory_free(cluster->loads);
}

struct rank_status cluster_rank_status(const struct cluster *cluster, unsigned rank)
{
    const struct engine_shared *shared = cluster->shared;
    const struct loader *loader = cluster->admission->loader;
    if (rank != shared_rank(shared)) {
        return cluster->loads[rank];
    }
    return (struct rank_status){reader_stats(loader->reader).bytes, shared->stats.bytes_exchanged,
                                (uint64_t)loader->buffer.used * PAGE_BYTES, shared->budget->used};
}
