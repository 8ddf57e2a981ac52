/* A manifest, then the records of a page directory. They are written out with good checksums, so
 * that changes reach the parsers. A directory that is accepted must locate every vertex. */
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "storage/format/directory.h"
#include "storage/format/manifest.h"
#include "tests/fuzz/fuzz.h"

/* A server asks its budget instead. */
#define MAX_MEMORY (4 * MIB)

static void write_sealed(const struct page_file *file, const uint8_t *bytes, size_t size)
{
    char path[PATH_MAX];
    struct error error;
    uint8_t page[PAGE_BYTES] = {0};
    memcpy(page + PAGE_CHECKSUM, bytes, MIN(size, PAGE_PAYLOAD));
    page_seal(file, 0, page);
    REQUIRE(page_file_path(file, path, &error));
    int fd = file_open(path, O_WRONLY | O_CREAT, &error);
    REQUIRE(fd >= 0 && file_write_at(fd, path, page, sizeof page, 0, &error));
    close(fd);
}

static void check_vertex(const struct directory *directory, vertex_t vertex)
{
    uint64_t number = directory_find(directory, vertex);
    REQUIRE(number < directory->page_count);
    const struct page_entry *page = &directory->pages[number];
    REQUIRE(page->first_vertex <= vertex && vertex < directory_end_vertex(page));
    REQUIRE(number == 0 || directory_end_vertex(page - 1) <= vertex);
    for (; directory_continues(page, vertex); page++) {
        REQUIRE(page + 1 < directory->pages + directory->page_count);
    }
}

static void check_directory(const struct directory *directory, const struct manifest *manifest)
{
    uint64_t end = 0;
    for (uint64_t i = 0; i < directory->partition_count; i++) {
        const struct partition *partition = &directory->partitions[i];
        REQUIRE(partition->first_page == end && partition->end_page > end);
        end = partition->end_page;
    }
    REQUIRE(end == directory->page_count);
    REQUIRE(directory->pages[end].first_entry == manifest_facts(manifest).stored_entries);
    for (uint64_t i = 0; i < end; i++) {
        check_vertex(directory, directory->pages[i].first_vertex);
        check_vertex(directory, (vertex_t)directory_end_vertex(&directory->pages[i]) - 1);
    }
    for (uint64_t i = 0; i < directory->split_count; i++) {
        const struct split *split = &directory->splits[i];
        REQUIRE(split->vertex < split[1].vertex && split[1].first_piece >= split->first_piece + 2);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const char *folder = "."; /* run.py starts it in an empty one */
    struct manifest manifest;
    struct error error;
    size_t head = MIN(size, sizeof manifest);
    write_sealed(&(struct page_file){.folder = folder, FILE_MANIFEST}, data, head);
    if (!manifest_read(folder, &manifest, &error)) {
        REQUIRE(error.kind == ERROR_CORRUPT || error.kind == ERROR_INVALID);
        return 0;
    }
    struct graph_facts facts = manifest_facts(&manifest);
    for (enum side side = SIDE_OUT; side <= (facts.directed ? SIDE_IN : SIDE_OUT); side++) {
        if (directory_memory(&manifest, side) > MAX_MEMORY) {
            continue;
        }
        struct directory directory;
        write_sealed(&(struct page_file){folder, FILE_DIRECTORY, .side = side}, data + head,
                     size - head);
        if (directory_read(&directory, folder, &manifest, side, &error)) {
            check_directory(&directory, &manifest);
        } else {
            REQUIRE(error.kind == ERROR_CORRUPT);
        }
        directory_free(&directory);
    }
    return 0;
}
