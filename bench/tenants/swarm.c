#include "bench/tenants/swarm.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "bench/interrupt.h"

/* Looking at 500 connections without rest would take a core from the server. */
#define PAUSE 0.002
#define ERRORS_LOGGED 3

struct swarm_slot {
    size_t job;
    size_t rounds;
    uint64_t call; /* that awaits its reply; 0 once the slot has retired */
    bool waiting;  /* that call is job.wait */
    double began;
};

static struct client *client_of(const struct swarm *swarm, size_t index)
{
    return swarm->clients[index % swarm->spec.connections];
}

/* With as many jobs as slots, each slot repeats its own, so no two in the server are alike. */
static bool submit_next(struct swarm *swarm, size_t index, struct error *error)
{
    const struct swarm_spec *spec = &swarm->spec;
    struct swarm_slot *slot = &swarm->slots[index];
    slot->call = 0;
    if (spec->total && swarm->submitted == spec->total) {
        return true;
    }
    const struct workload *workload = &spec->jobs->workload;
    const struct dataset *dataset = spec->jobs->dataset;
    slot->job = spec->first_job +
                (index + slot->rounds++ * spec->slots) % (workload->count - spec->first_job);
    slot->waiting = false;
    slot->began = clock_now();
    slot->call =
        session_send(client_of(swarm, index), "job.submit",
                     job_request(&workload->jobs[slot->job], &dataset->csr, dataset->name), error);
    swarm->submitted++;
    return slot->call != 0;
}

static bool take_reply(struct swarm *swarm, size_t index, struct client_reply *reply,
                       struct error *error)
{
    struct swarm_slot *slot = &swarm->slots[index];
    const cJSON *record = reply->result;
    swarm->answered += !slot->waiting;
    if (record && !client_job_ended(record)) {
        slot->waiting = true;
        slot->call = session_send(client_of(swarm, index), "job.wait", job_name(record), error);
        return slot->call != 0;
    }
    if (swarm->latencies) {
        swarm->latencies[swarm->ended] = clock_now() - slot->began;
    }
    swarm->ended++;
    if (!record || !client_job_done(record, &reply->refusal)) {
        swarm->arena->errors++;
        if (swarm->errors++ < ERRORS_LOGGED) {
            log_warning("a job was refused or failed: %s", reply->refusal.message);
        }
    } else if (!arena_check(swarm->arena, swarm->spec.jobs, slot->job, record, error)) {
        return false;
    }
    return submit_next(swarm, index, error);
}

/* Takes at most a reply for each of its slots, so that a quick server cannot keep the caller here.
 */
static bool serve_connection(struct swarm *swarm, size_t connection, struct error *error)
{
    const struct swarm_spec *spec = &swarm->spec;
    for (size_t turn = connection; turn < spec->slots; turn += spec->connections) {
        struct client_reply reply;
        if (!client_receive(swarm->clients[connection], 0, &reply, error)) {
            return false;
        }
        if (reply.id == 0) {
            break;
        }
        size_t index = connection;
        while (index < spec->slots && swarm->slots[index].call != reply.id) {
            index += spec->connections;
        }
        bool ok = index < spec->slots ? take_reply(swarm, index, &reply, error)
                                      : error_set(error, ERROR_CORRUPT,
                                                  "the server answered a call that was not made");
        cJSON_Delete(reply.result);
        if (!ok) {
            return false;
        }
    }
    return true;
}

bool swarm_step(struct swarm *swarm, struct error *error)
{
    bool ok = interrupt_sleep(PAUSE, error);
    for (size_t i = 0; ok && i < swarm->spec.connections; i++) {
        ok = serve_connection(swarm, i, error);
    }
    return ok;
}

bool swarm_run_for(struct swarm *swarm, double seconds, struct error *error)
{
    double end = clock_now() + seconds;
    bool ok = true;
    while (ok && (clock_now() < end || swarm->answered < swarm->spec.slots)) {
        ok = swarm_step(swarm, error);
    }
    return ok;
}

bool swarm_start(struct swarm *swarm, struct arena *arena, const struct swarm_spec *spec,
                 struct error *error)
{
    *swarm = (struct swarm){
        .spec = *spec,
        .arena = arena,
        .clients = memory_zeroed(spec->connections, sizeof(struct client *)),
        .slots = memory_zeroed(spec->slots, sizeof *swarm->slots),
        .latencies = spec->total ? memory_zeroed(spec->total, sizeof(double)) : NULL,
    };
    if (!swarm->clients || !swarm->slots || (spec->total && !swarm->latencies)) {
        return error_memory(error);
    }
    for (size_t i = 0; i < spec->connections; i++) {
        enum arena_tenant tenant = spec->both_tenants ? i % ARENA_TENANTS : spec->tenant;
        swarm->clients[i] = arena_connect(arena, tenant, error);
        if (!swarm->clients[i]) {
            error_prefix(error, "connection %zu", i + 1);
            return false;
        }
        client_hold(swarm->clients[i]);
    }
    swarm->began = clock_now();
    bool ok = true;
    for (size_t i = 0; ok && i < spec->slots; i++) {
        ok = submit_next(swarm, i, error);
    }
    for (size_t i = 0; ok && i < spec->connections; i++) {
        ok = client_flush(swarm->clients[i], error);
    }
    return ok;
}

void swarm_stop(struct swarm *swarm)
{
    for (size_t i = 0; swarm->clients && i < swarm->spec.connections; i++) {
        client_close(swarm->clients[i]);
    }
    memory_free(swarm->latencies);
    memory_free(swarm->slots);
    memory_free(swarm->clients);
    *swarm = (struct swarm){0};
}
