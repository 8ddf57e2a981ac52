#include "storage/format/page.h"

#include <inttypes.h>
#include <string.h>

#include "base/file.h"
#include "storage/format/codec.h"

struct page_file page_partition(const char *folder, enum side side, uint64_t partition,
                                uint32_t disks)
{
    disks = disks ? disks : 1;
    for (uint64_t turn = (partition + side) % (unsigned)__builtin_popcount(disks); turn > 0;
         turn--) {
        disks &= disks - 1;
    }
    return (struct page_file){folder, FILE_LISTS, side, partition, (unsigned)__builtin_ctz(disks)};
}

bool page_disk_path(const char *folder, unsigned disk, char path[PATH_MAX], struct error *error)
{
    return disk ? file_path(path, error, "%s/disk-%u", folder, disk)
                : file_path(path, error, "%s", folder);
}

bool page_file_path(const struct page_file *file, char path[PATH_MAX], struct error *error)
{
    static const char *const names[] = {
        [FILE_MANIFEST] = "manifest",        [FILE_ID_KEYS] = "ids.keys",
        [FILE_ID_TEXT] = "ids.text",         [FILE_ID_INDEXES] = "ids.ranks",
        [FILE_ID_VERTICES] = "ids.vertices", [FILE_LISTS] = "lists",
        [FILE_WEIGHTS] = "weights",          [FILE_DIRECTORY] = "directory",
        [FILE_CHANGES] = "changes",
    };
    const char *side = file->side == SIDE_OUT ? "out" : "in";
    char disk[PATH_MAX];
    switch (file->kind) {
    case FILE_RESULT:
    case FILE_CHECKPOINT:
        return file_path(path, error, "%s", file->folder);
    case FILE_DIRECTORY:
    case FILE_CHANGES:
        return file_path(path, error, "%s/%s.%s", file->folder, side, names[file->kind]);
    case FILE_LISTS:
    case FILE_WEIGHTS:
        return page_disk_path(file->folder, file->disk, disk, error) &&
               file_path(path, error, "%s/%s-%05" PRIu64 ".%s", disk, side, file->partition,
                         names[file->kind]);
    default:
        return file_path(path, error, "%s/%s", file->folder, names[file->kind]);
    }
}

bool page_file_remove(const struct page_file *file, struct error *error)
{
    char path[PATH_MAX];
    return page_file_path(file, path, error) && file_remove(path, error);
}

static uint64_t checksum(const struct page_file *file, uint64_t number, const void *page)
{
    uint64_t identity = file->partition << 16 | (uint64_t)file->side << 8 | file->kind;
    uint64_t hash = codec_get(cpu_simd_level())->hash((const char *)page + PAGE_CHECKSUM);
    return hash ^ util_mix(util_mix(identity) + number);
}

void page_seal(const struct page_file *file, uint64_t number, void *page)
{
    uint64_t sum = checksum(file, number, page);
    memcpy(page, &sum, sizeof sum);
}

bool page_verify(const struct page_file *file, uint64_t number, const void *page,
                 struct error *error)
{
    uint64_t sum = checksum(file, number, page);
    if (memcmp(page, &sum, sizeof sum) == 0) {
        return true;
    }
    char path[PATH_MAX];
    return page_file_path(file, path, error) &&
           error_set(error, ERROR_CORRUPT, "%s is damaged: page %" PRIu64 " fails its checksum",
                     path, number);
}
