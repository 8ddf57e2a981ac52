#include "server/net/call.h"

#include "base/memory.h"
#include "server/net/listener.h"

#define SHORT_REPLY (2 * KIB)

struct call_batch {
    struct connection *connection;
    struct text replies;
    uint64_t charge;
    size_t open; /* unfinished calls, plus one until the batch is closed */
};

struct call_batch *call_open_batch(struct connection *connection)
{
    struct call_batch *batch = memory_alloc(sizeof *batch);
    if (batch) {
        *batch = (struct call_batch){.connection = connection, .open = 1};
        connection_retain(connection);
    }
    return batch;
}

void call_close_batch(struct call_batch *batch)
{
    if (--batch->open > 0) {
        return;
    }
    /* A batch of notifications gets no reply at all. */
    if (batch->replies.length || batch->replies.failed) {
        json_close_array(&batch->replies);
        connection_send(batch->connection, &batch->replies);
    }
    connection_refund(batch->connection, batch->charge);
    connection_release(batch->connection);
    memory_free(batch);
}

static void add_to_batch(struct call_batch *batch, const struct text *reply)
{
    text_append(&batch->replies, batch->replies.length ? "," : "[", 1);
    text_append(&batch->replies, reply->data, reply->length);
    batch->replies.failed |= reply->failed;
    batch->charge += reply->length;
    connection_charge(batch->connection, reply->length);
}

struct call *call_create(struct connection *connection, struct call_batch *batch, const cJSON *id)
{
    struct call *call = memory_alloc(sizeof *call);
    if (!call) {
        return NULL;
    }
    *call = (struct call){

        .connection = connection,
        .batch = batch,
    };
    rpc_open_reply(&call->reply, id);
    if (call->reply.failed) {
        text_free(&call->reply);
        memory_free(call);
        return NULL;
    }
    call->head = call->reply.length;
    list_init(&call->link);
    connection_retain(connection);
    call_charge(call, sizeof *call + call->reply.capacity);
    if (batch) {
        batch->open++;
    }
    return call;
}

void call_charge(struct call *call, uint64_t bytes)
{
    call->charge += bytes;
    connection_charge(call->connection, bytes);
}

bool call_check_room(const struct call *call, uint64_t bytes, struct error *error)
{
    const struct connection *connection = call->connection;
    /* The reply to a notification is dropped, so nothing else would limit the copying. */
    return bytes <= SHORT_REPLY ||
           (!call->silent &&
            connection_group_may_work(
                connection->group, &call->connection->listener->runtime->io_budget,
                connection->held < call->connection->listener->runtime->settings->max_output)) ||
           error_set(error, ERROR_BUSY,
                     "no room for this long reply now; read your other replies, then ask again");
}

void *call_make_state(struct call *call, size_t size, struct error *error)
{
    memory_free(call->state);
    call->state = memory_zeroed(1, size);
    if (call->state) {
        call_charge(call, size);
    } else {
        error_memory(error);
    }
    return call->state;
}

bool call_park(struct call *call, void (*abandon)(struct call *call), struct error *error)
{
    struct listener *listener = call->connection->listener;
    if (listener->runtime->stopping || call->connection->peer_gone) {
        return runtime_stopping_error(error);
    }
    if (!identity_check(&call->caller, error)) {
        return false;
    }
    /* Parked calls may never end, so together they may take only a quarter of the I/O budget. */
    struct tenant *tenant = call->caller.tenant;
    if (!tenant_within_share(tenant, tenant->parked, listener->runtime->io_budget.parked,
                             listener->runtime->io_budget.limit / 4)) {
        return error_set(error, ERROR_BUSY, "too many calls are waiting; try again later");
    }
    call->abandon = abandon;
    list_insert(&call->connection->parked, &call->link);
    connection_refund(call->connection, call->charge);
    listener->runtime->io_budget.used += call->charge;
    listener->runtime->io_budget.parked += call->charge;
    tenant->parked += call->charge;
    return true;
}

void call_unpark(struct call *call)
{
    if (call->abandon) {
        call->abandon = NULL;
        list_remove(&call->link);
        call->connection->listener->runtime->io_budget.used -= call->charge;
        call->connection->listener->runtime->io_budget.parked -= call->charge;
        call->caller.tenant->parked -= call->charge;
        connection_charge(call->connection, call->charge);
    }
}

static void send_and_free(struct call *call)
{
    struct connection *connection = call->connection;
    call_unpark(call);
    if (!call->silent && call->batch) {
        add_to_batch(call->batch, &call->reply);
    } else if (!call->silent) {
        connection_send(connection, &call->reply);
    }
    if (call->batch) {
        call_close_batch(call->batch);
    }
    connection_refund(connection, call->charge);
    tenant_release(call->caller.tenant);
    connection_release(connection);
    text_free(&call->reply);
    memory_free(call->state);
    memory_free(call);
}

void call_fail(struct call *call, enum rpc_code code, const struct error *error)
{
    struct error shown = *error;
    call->connection->listener->counters->calls[error->kind]++;
    tenant_redact(call->connection->listener->model, call->caller.tenant, &shown);
    call->reply.length = call->head;
    call->reply.failed = false;
    rpc_put_error(&call->reply, code, &shown);
    json_close_object(&call->reply);
    send_and_free(call);
}

void call_finish(struct call *call, const struct error *error)
{
    struct error shortage;
    json_close_object(&call->reply);
    if (!error && call->reply.failed) {
        error_set(&shortage, ERROR_BUSY,
                  "the call was carried out, but there is no memory for its reply; check what it "
                  "did before you repeat it");
        error = &shortage;
    }
    if (error) {
        call_fail(call, rpc_code_of(error), error);
    } else {
        call->connection->listener->counters->calls[ERROR_NONE]++;
        send_and_free(call);
    }
}
