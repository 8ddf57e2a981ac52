/* The driver of an import job. It waits for memory and a thread, runs the importer on the uploaded
 * files, and enters the graph in the catalogue in the same commit that marks the job done. Uploads
 * are not synced to disk, so an import does not survive the server: it fails, and leaves nothing.
 */
#pragma once

#include "server/folder.h"
#include "server/job.h"
#include "storage/import/import.h"

enum ingest_part {
    INGEST_EDGES,
    INGEST_VERTICES,
    INGEST_PARTS,
};

struct ingest_file {
    uint64_t number; /* in FOLDER_UPLOADS */
    bool present;
    char name[200]; /* the user's, for messages */
};

struct ingest_source {
    char graph[NAME_SIZE];
    char format[NAME_SIZE]; /* empty to tell by content */
    enum import_direction direction;
    struct ingest_file files[INGEST_PARTS];
    uint64_t bytes;
};

/* Whether this server has enough memory to import at all. */
bool ingest_check_memory(const struct server *server, struct error *error);
/* On success it takes over the files, and finishes `call` with the job's record. */
bool ingest_start(struct call *call, const struct ingest_source *source, struct error *error);
/* It blocks; any thread. */
void ingest_remove_files(const struct folder *folder, const struct ingest_source *source);

#define ingest_interrupted_error(error)                                                            \
    error_set(error, ERROR_BUSY, "the server stopped during this import; import the file again")
