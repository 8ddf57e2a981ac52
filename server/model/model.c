#include "server/model/model.h"

void model_init(struct model *model, struct runtime *runtime, struct datastore *datastore,
                const struct crew *crew, struct dealer *dealer)
{
    model->runtime = runtime;
    model->datastore = datastore;
    model->crew = crew;
    model->dealer = dealer;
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
