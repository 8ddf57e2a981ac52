#include "server/state/folder.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/bitmap.h"
#include "base/file.h"
#include "base/log.h"
#include "base/memory.h"

static const char *const area_names[FOLDER_AREAS] = {"graphs", "results", "checkpoints", "uploads"};

static struct path join(const struct folder *folder, const char *name)
{
    struct path path;
    snprintf(path.text, sizeof path.text, "%s/%s", folder->root, name);
    return path;
}

struct path folder_path(const struct folder *folder, enum folder_area area, uint64_t number)
{
    char name[32];
    snprintf(name, sizeof name, "%s/%" PRIu64, area_names[area], number);
    return join(folder, name);
}

struct path folder_area_path(const struct folder *folder, enum folder_area area)
{
    return join(folder, area_names[area]);
}

struct path folder_catalogue_path(const struct folder *folder)
{
    return join(folder, "catalogue.db");
}

struct path folder_run_marker_path(const struct folder *folder)
{
    return join(folder, "running");
}

struct path folder_reserve_path(const struct folder *folder)
{
    return join(folder, "reserve");
}

const char *folder_area_name(enum folder_area area)
{
    return area_names[area];
}

bool folder_lock(int fd, const char *root, struct error *error)
{
    if (flock(fd, LOCK_EX | LOCK_NB) == 0) {
        return true;
    }
    if (errno != EWOULDBLOCK) {
        return error_system(error, errno, "cannot lock %s", root);
    }
    return error_set(error, ERROR_CONFLICT,
                     "another graphshared is already using %s; stop it, or choose another --data",
                     root);
}

static bool take_lock(struct folder *folder, struct error *error)
{
    folder->lock = file_open(join(folder, "lock").text, O_RDWR | O_CREAT, error);
    return folder->lock >= 0 && folder_lock(folder->lock, folder->root, error);
}

static bool holds_numbered(const char *path)
{
    DIR *listing = opendir(path);
    if (!listing) {
        return false;
    }
    const struct dirent *item;
    while ((item = readdir(listing)) && !isdigit((unsigned char)item->d_name[0])) {
    }
    bool found = item != NULL;
    closedir(listing);
    return found;
}

bool folder_check_catalogue(const struct folder *folder, struct error *error)
{
    struct stat status;
    if (stat(folder_catalogue_path(folder).text, &status) == 0 && status.st_size > 0) {
        return true;
    }
    for (int area = 0; area < FOLDER_AREAS; area++) {
        struct path path = folder_area_path(folder, (enum folder_area)area);
        if (holds_numbered(path.text)) {
            return error_set(error, ERROR_CORRUPT,
                             "%s holds files, but catalogue.db beside it is missing or empty; "
                             "restore that, or choose another --data. With no backup, start once "
                             "with --new-catalogue on, and run `gsctl adopt`",
                             path.text);
        }
    }
    return true;
}

bool folder_open(struct folder *folder, const char *root, struct error *error)
{
    folder->lock = -1;
    if (snprintf(folder->root, sizeof folder->root, "%s", root) >= (int)sizeof folder->root) {
        return error_set(error, ERROR_INVALID, "the data folder's path is too long");
    }
    if (!file_make_folder(root, error) || !take_lock(folder, error)) {
        return false;
    }
    for (int area = 0; area < FOLDER_AREAS; area++) {
        struct path path = folder_area_path(folder, (enum folder_area)area);
        if (!file_make_folder(path.text, error)) {
            return false;
        }
    }
    return true;
}

bool folder_make_rank(struct folder *folder, const char *data, unsigned rank, struct error *error)
{
    folder->lock = -1;
    if (snprintf(folder->root, sizeof folder->root, "%s/rank-%u", data, rank) >=
        (int)sizeof folder->root) {
        return error_set(error, ERROR_INVALID, "the data folder's path is too long");
    }
    return file_make_folder(folder_area_path(folder, FOLDER_GRAPHS).text, error);
}

void folder_close(struct folder *folder)
{
    if (folder->lock >= 0) {
        close(folder->lock);
    }
}

void folder_remove(const char *path)
{
    struct error error;
    if (!file_remove(path, &error)) {
        log_warning("%s", error.message);
    }
}

uint64_t folder_measure_ids(const char *graph)
{
    uint64_t bytes = 0;
    DIR *items = opendir(graph);
    if (items) {
        for (const struct dirent *item; (item = readdir(items));) {
            struct stat status;
            bool stays =
                strncmp(item->d_name, "ids.", 4) == 0 || strcmp(item->d_name, "manifest") == 0;
            if (stays && fstatat(dirfd(items), item->d_name, &status, 0) == 0) {
                bytes += (uint64_t)status.st_size;
            }
        }
        closedir(items);
    }
    return bytes;
}

/* 0 unless the name is a plain number. */
static uint64_t read_number(const char *name)
{
    char *rest;
    uint64_t number = strtoull(name, &rest, 10);
    return isdigit((unsigned char)*name) && *name != '0' && !*rest ? number : 0;
}

bool folder_list(const struct folder *folder, enum folder_area area, struct text *numbers,
                 struct error *error)
{
    struct path path = folder_area_path(folder, area);
    DIR *items = opendir(path.text);
    if (!items) {
        return error_system(error, errno, "cannot list %s", path.text);
    }
    const struct dirent *item;
    while (errno = 0, (item = readdir(items))) {
        uint64_t number = read_number(item->d_name);
        if (number) {
            text_append(numbers, &number, sizeof number);
        }
    }
    bool ok = errno == 0 || error_system(error, errno, "cannot list %s", path.text);
    closedir(items);
    return ok && (!numbers->failed || error_memory(error));
}

int folder_compare_numbers(const void *a, const void *b)
{
    uint64_t left = *(const uint64_t *)a;
    uint64_t right = *(const uint64_t *)b;
    return (left > right) - (left < right);
}

static size_t count_numbers(const struct text *numbers)
{
    return numbers->length / sizeof(uint64_t);
}

void folder_sort_numbers(struct text *numbers)
{
    if (numbers->length) {
        qsort(numbers->data, count_numbers(numbers), sizeof(uint64_t), folder_compare_numbers);
    }
}

bool folder_scan(const struct folder *folder, enum folder_area area, struct folder_listing *listing,
                 struct error *error)
{
    if (!folder_list(folder, area, &listing->numbers, error)) {
        return false;
    }
    folder_sort_numbers(&listing->numbers);
    listing->kept = memory_zeroed(1, bitmap_bytes(count_numbers(&listing->numbers) + 1));
    return listing->kept || error_memory(error);
}

void folder_free_listing(struct folder_listing *listing)
{
    text_free(&listing->numbers);
    memory_free(listing->kept);
}

/* The number's index in the listing, or else one past the end, whose bit is never set. */
static size_t find_number(const struct folder_listing *listing, uint64_t number)
{
    const uint64_t *numbers = (const uint64_t *)listing->numbers.data;
    size_t count = count_numbers(&listing->numbers);
    const uint64_t *found =
        count ? bsearch(&number, numbers, count, sizeof number, folder_compare_numbers) : NULL;
    return found ? (size_t)(found - numbers) : count;
}

bool folder_keep(struct folder_listing *listing, uint64_t number)
{
    size_t place = find_number(listing, number);
    bool found = place < count_numbers(&listing->numbers);
    if (found) {
        bitmap_set(listing->kept, place);
    }
    return found;
}

bool folder_has_leftovers(const struct folder_listing *listing)
{
    size_t count = count_numbers(&listing->numbers);
    return count && bitmap_count(listing->kept, 0, count) < count;
}

uint64_t folder_next_unkept(const struct folder_listing *listing, uint64_t after)
{
    const uint64_t *numbers = (const uint64_t *)listing->numbers.data;
    size_t count = count_numbers(&listing->numbers);
    size_t place = after ? find_number(listing, after) + 1 : 0;
    while (place < count && bitmap_test(listing->kept, place)) {
        place++;
    }
    return place < count ? numbers[place] : 0;
}

uint64_t folder_last_number(const struct folder_listing *listing)
{
    size_t count = count_numbers(&listing->numbers);
    return count ? ((const uint64_t *)listing->numbers.data)[count - 1] : 0;
}

static bool is_leftover(const struct folder_listing *listing, const char *name)
{
    size_t place = find_number(listing, read_number(name));
    if (place < count_numbers(&listing->numbers)) {
        return !bitmap_test(listing->kept, place);
    }
    size_t digits = strspn(name, "0123456789");
    return (digits && strcmp(name + digits, ".new") == 0) ||
           strncmp(name, FILE_SCRATCH_PREFIX, strlen(FILE_SCRATCH_PREFIX)) == 0;
}

void folder_sweep(const struct folder *folder, enum folder_area area,
                  const struct folder_listing *listing)
{
    struct path parent = folder_area_path(folder, area);
    DIR *items = opendir(parent.text);
    if (!items) {
        log_warning("cannot list %s", parent.text);
        return;
    }
    for (const struct dirent *item; (item = readdir(items));) {
        char path[PATH_MAX];
        struct error error;
        if (is_leftover(listing, item->d_name) &&
            file_path(path, &error, "%s/%s", parent.text, item->d_name)) {
            log_info("removing the leftover %s", path);
            folder_remove(path);
        }
    }
    closedir(items);
}
