#include "server/model/model.h"

void model_init(struct model *model, struct runtime *runtime, struct datastore *datastore,
                const struct mpi_world *world, struct partition_sender *sender)
{
    model->runtime = runtime;
    model->datastore = datastore;
    model->world = world;
    model->sender = sender;
    list_init(&model->tenants.all);
    list_init(&model->tenants.changes);
    list_init(&model->graphs.all);
    list_init(&model->graphs.versions);
    orphans_init(&model->orphans);
}

void model_free(struct model *model)
{
    graphs_free(model);
    orphans_free(&model->orphans);
    tenants_free(model);
}
