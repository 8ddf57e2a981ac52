#include "bench/tenants/load_generator.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "bench/interrupt.h"

/* Polling 500 connections without a pause would take a core from the server. */
#define PAUSE 0.002
#define ERRORS_LOGGED 3

struct load_generator_slot {
    size_t job;
    size_t rounds;
    uint64_t call; /* the call that awaits its reply; 0 once the slot has retired */
    bool waiting;  /* that call is job.wait */
    double began;
};

static struct client *client_of(const struct load_generator *load, size_t index)
{
    return load->clients[index % load->spec.connections];
}

/* With as many jobs as slots, each slot repeats its own, so no two in the server are alike. */
static bool submit_next(struct load_generator *load, size_t index, struct error *error)
{
    const struct load_generator_spec *spec = &load->spec;
    struct load_generator_slot *slot = &load->slots[index];
    slot->call = 0;
    if (spec->total && load->submitted == spec->total) {
        return true;
    }
    const struct workload *workload = &spec->jobs->workload;
    const struct dataset *dataset = spec->jobs->dataset;
    slot->job = spec->first_job +
                (index + slot->rounds++ * spec->slots) % (workload->count - spec->first_job);
    slot->waiting = false;
    slot->began = clock_now();
    slot->call =
        session_send(client_of(load, index), "job.submit",
                     job_request(&workload->jobs[slot->job], &dataset->csr, dataset->name), error);
    load->submitted++;
    return slot->call != 0;
}

static bool take_reply(struct load_generator *load, size_t index, struct client_reply *reply,
                       struct error *error)
{
    struct load_generator_slot *slot = &load->slots[index];
    const cJSON *record = reply->result;
    load->answered += !slot->waiting;
    if (record && !client_job_ended(record)) {
        slot->waiting = true;
        slot->call = session_send(client_of(load, index), "job.wait", job_id_params(record), error);
        return slot->call != 0;
    }
    if (load->latencies) {
        load->latencies[load->ended] = clock_now() - slot->began;
    }
    load->ended++;
    if (!record || !client_job_done(record, &reply->refusal)) {
        load->testbed->errors++;
        if (load->errors++ < ERRORS_LOGGED) {
            log_warning("a job was refused or failed: %s", reply->refusal.message);
        }
    } else if (!testbed_check(load->testbed, load->spec.jobs, slot->job, record, error)) {
        return false;
    }
    return submit_next(load, index, error);
}

/* Takes at most a reply for each of its slots, so that a quick server cannot keep the caller here.
 */
static bool serve_connection(struct load_generator *load, size_t connection, struct error *error)
{
    const struct load_generator_spec *spec = &load->spec;
    for (size_t taken = connection; taken < spec->slots; taken += spec->connections) {
        struct client_reply reply;
        if (!client_receive(load->clients[connection], 0, &reply, error)) {
            return false;
        }
        if (reply.id == 0) {
            break;
        }
        size_t index = connection;
        while (index < spec->slots && load->slots[index].call != reply.id) {
            index += spec->connections;
        }
        bool ok = index < spec->slots ? take_reply(load, index, &reply, error)
                                      : error_set(error, ERROR_CORRUPT,
                                                  "the server answered a call that was not made");
        cJSON_Delete(reply.result);
        if (!ok) {
            return false;
        }
    }
    return true;
}

bool load_generator_step(struct load_generator *load, struct error *error)
{
    bool ok = interrupt_sleep(PAUSE, error);
    for (size_t i = 0; ok && i < load->spec.connections; i++) {
        ok = serve_connection(load, i, error);
    }
    return ok;
}

bool load_generator_run_for(struct load_generator *load, double seconds, struct error *error)
{
    double end = clock_now() + seconds;
    bool ok = true;
    while (ok && (clock_now() < end || load->answered < load->spec.slots)) {
        ok = load_generator_step(load, error);
    }
    return ok;
}

bool load_generator_start(struct load_generator *load, struct testbed *testbed,
                          const struct load_generator_spec *spec, struct error *error)
{
    *load = (struct load_generator){
        .spec = *spec,
        .testbed = testbed,
        .clients = memory_zeroed(spec->connections, sizeof(struct client *)),
        .slots = memory_zeroed(spec->slots, sizeof *load->slots),
        .latencies = spec->total ? memory_zeroed(spec->total, sizeof(double)) : NULL,
    };
    if (!load->clients || !load->slots || (spec->total && !load->latencies)) {
        return error_memory(error);
    }
    for (size_t i = 0; i < spec->connections; i++) {
        enum testbed_tenant tenant = spec->both_tenants ? i % TESTBED_TENANTS : spec->tenant;
        load->clients[i] = testbed_connect(testbed, tenant, error);
        if (!load->clients[i]) {
            error_prefix(error, "connection %zu", i + 1);
            return false;
        }
        client_hold(load->clients[i]);
    }
    load->began = clock_now();
    bool ok = true;
    for (size_t i = 0; ok && i < spec->slots; i++) {
        ok = submit_next(load, i, error);
    }
    for (size_t i = 0; ok && i < spec->connections; i++) {
        ok = client_flush(load->clients[i], error);
    }
    return ok;
}

void load_generator_stop(struct load_generator *load)
{
    for (size_t i = 0; load->clients && i < load->spec.connections; i++) {
        client_close(load->clients[i]);
    }
    memory_free(load->latencies);
    memory_free(load->slots);
    memory_free(load->clients);
    *load = (struct load_generator){0};
}
