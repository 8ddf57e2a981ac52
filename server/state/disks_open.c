/* Works out which data folder is which disk. A disk's marker file holds the server's identity and
 * the disk's number. The disk list, disks/roster in the first folder, holds the identity and then a
 * line for each number, with the path where that disk was last seen. A server with one data folder
 * has neither file. */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/log.h"
#include "base/memory.h"
#include "server/state/disks.h"

#define DISK_LIST "disks/roster"
#define MARKER_SIZE (DISKS_IDENTITY + 8)

struct disk_scan {
    struct disks *disks;
    bool changed; /* since the disk list was written */
};

static bool holds(const char *folder, const char *name)
{
    char path[PATH_MAX];
    return file_path(path, &(struct error){0}, "%s/%s", folder, name) && access(path, F_OK) == 0;
}

static bool is_same_folder(const char *a, const char *b)
{
    struct stat left;
    struct stat right;
    return strcmp(a, b) == 0 || (stat(a, &left) == 0 && stat(b, &right) == 0 &&
                                 left.st_dev == right.st_dev && left.st_ino == right.st_ino);
}

/* Symbolic links stay unresolved, since the path must be the same while its disk is unmounted. */
static bool make_absolute(const char *folder, char path[PATH_MAX], struct error *error)
{
    char current[PATH_MAX] = "";
    if (*folder != '/' && !getcwd(current, sizeof current)) {
        return error_system(error, errno, "cannot find the folder %s", folder);
    }
    if (!file_path(path, error, "%s/%s/", current, folder)) {
        return false;
    }
    char *end = path;
    for (const char *at = path; at[1]; at++) {
        if (strncmp(at, "/./", 3) == 0) {
            at++;
        } else if (strncmp(at, "//", 2) != 0) {
            *end++ = *at;
        }
    }
    end[end == path] = '\0';
    return !strchr(path, '\n') ||
           error_set(error, ERROR_INVALID, "a data folder's path has a line break; rename it");
}

static const char *choose_home(const struct path_list *folders, struct error *error)
{
    const char *home = NULL;
    const char *marked = NULL;
    PATH_LIST_EACH(folder, folders)
    {
        for (const char *other = folders->text; other < folder; other += strlen(other) + 1) {
            if (is_same_folder(other, folder)) {
                error_set(error, ERROR_INVALID, "--data names the folder %s twice", folder);
                return NULL;
            }
        }
        if (holds(folder, DISKS_MARKER)) {
            marked = folder;
        } else if (holds(folder, "catalogue.db") || holds(folder, DISK_LIST)) {
            if (home) {
                error_set(error, ERROR_CONFLICT,
                          "%s and %s each belong to a server of their own; leave one out of --data",
                          home, folder);
                return NULL;
            }
            home = folder;
        }
    }
    if (!home && marked) {
        error_set(error, ERROR_CONFLICT,
                  "%s is a further disk of a server whose catalogue is in none of the data folders "
                  "(the first is %s); mount that folder, or add it to --data",
                  marked, folders->text);
        return NULL;
    }
    return home ? home : folders->text;
}

static bool write_whole(const char *folder, const char *name, const struct text *text,
                        struct error *error)
{
    char path[PATH_MAX];
    return (!text->failed || error_memory(error)) &&
           file_path(path, error, "%s/%s", folder, name) &&
           file_write_whole(path, text->data, text->length, error);
}

static bool save_disk_list(struct disk_scan *scan, struct error *error)
{
    const struct disks *disks = scan->disks;
    struct text text = {0};
    text_printf(&text, "%s\n", scan->disks->identity);
    for (unsigned disk = 1; disk < FACTS_MAX_DISKS; disk++) {
        if (disks->paths[disk]) {
            text_printf(&text, "%u %s\n", disk, disks->paths[disk]);
        }
    }
    char folder[PATH_MAX];
    bool ok = file_path(folder, error, "%s/disks", disks->home->root) &&
              file_make_folder(folder, error) &&
              write_whole(disks->home->root, DISK_LIST, &text, error);
    text_free(&text);
    scan->changed = false;
    return ok;
}

/* The disk number at the start of `text`, or 0 if it is not that of a disk past the first. */
static unsigned read_disk(const char *text, char **rest)
{
    unsigned long number = strtoul(text, rest, 10);
    return number < FACTS_MAX_DISKS ? (unsigned)number : 0;
}

static bool starts_with_identity(const char *text, char next)
{
    return strspn(text, "0123456789abcdef") == DISKS_IDENTITY && text[DISKS_IDENTITY] == next;
}

static bool load_disk_list(struct disk_scan *scan, struct error *error)
{
    struct disks *disks = scan->disks;
    char path[PATH_MAX];
    if (!file_path(path, error, "%s/" DISK_LIST, disks->home->root)) {
        return false;
    }
    FILE *file = fopen(path, "re");
    if (!file) {
        return errno == ENOENT || error_system(error, errno, "cannot open %s", path);
    }
    char line[PATH_MAX + 8] = "";
    bool sound = fgets(line, sizeof line, file) && starts_with_identity(line, '\n');
    bool copied = true;
    memcpy(scan->disks->identity, line, DISKS_IDENTITY);
    while (sound && copied && fgets(line, sizeof line, file)) {
        char *rest;
        unsigned disk = read_disk(line, &rest);
        char *end = strchr(rest, '\n');
        sound = disk && !disks->paths[disk] && end && strncmp(rest, " /", 2) == 0;
        if (sound) {
            *end = '\0';
            disks->paths[disk] = memory_copy_string(rest + 1);
            copied = disks->paths[disk] != NULL;
        }
    }
    sound = sound && !ferror(file);
    fclose(file);
    return (copied || error_memory(error)) &&
           (sound ||
            error_set(error, ERROR_CORRUPT, "%s is damaged; restore it from a backup", path));
}

/* The disk that was last seen at `folder`, or 0 if there is none. */
static unsigned find_path(const struct disks *disks, const char *folder)
{
    unsigned disk = FACTS_MAX_DISKS - 1;
    while (disk && !(disks->paths[disk] && is_same_folder(disks->paths[disk], folder))) {
        disk--;
    }
    return disk;
}

/* Records a disk's path. If another disk was last seen there, that disk is now expected at this
 * disk's old path. */
static bool note_path(struct disk_scan *scan, unsigned disk, const char *folder,
                      struct error *error)
{
    char **paths = scan->disks->paths;
    if (paths[disk] && strcmp(paths[disk], folder) == 0) {
        return true;
    }
    char *copy = memory_copy_string(folder);
    if (!copy) {
        return error_memory(error);
    }
    unsigned displaced = find_path(scan->disks, folder);
    if (displaced && paths[disk]) {
        char *left = paths[disk];
        paths[disk] = paths[displaced];
        paths[displaced] = left;
    }
    memory_free(paths[disk]);
    paths[disk] = copy;
    scan->changed = true;
    return true;
}

/* Returns the marker's disk number. Returns 0, and logs why, if the marker cannot be read. */
static unsigned read_marker(int fd, const char *path, char identity[DISKS_IDENTITY])
{
    char text[MARKER_SIZE] = "";
    if (fd < 0 || pread(fd, text, sizeof text - 1, 0) < 0) {
        log_warning("cannot read %s: %s", path, strerror(errno));
        return 0;
    }
    char *rest = text;
    unsigned disk = starts_with_identity(text, ' ') ? read_disk(text + DISKS_IDENTITY, &rest) : 0;
    if (!disk || strcmp(rest, "\n") != 0) {
        log_warning("%s is damaged; restore it from a backup", path);
        return 0;
    }
    memcpy(identity, text, DISKS_IDENTITY);
    return disk;
}

static bool check_claim(const struct disk_scan *scan, const char *folder, const char *identity,
                        unsigned disk, struct error *error)
{
    if (memcmp(identity, scan->disks->identity, DISKS_IDENTITY) != 0) {
        return error_set(error, ERROR_CONFLICT,
                         "%s is a disk of another server than that of %s; leave it out of --data",
                         folder, scan->disks->home->root);
    }
    return !(scan->disks->present >> disk & 1) ||
           error_set(error, ERROR_CONFLICT,
                     "%s and %s are copies of one disk; leave one out of --data",
                     scan->disks->paths[disk], folder);
}

static bool recognise(struct disk_scan *scan, const char *folder, struct error *error)
{
    char path[PATH_MAX];
    char identity[DISKS_IDENTITY];
    if (!file_path(path, error, "%s/" DISKS_MARKER, folder)) {
        return false;
    }
    int fd = open(path, O_RDWR | O_CLOEXEC);
    unsigned disk = read_marker(fd, path, identity);
    if (disk && check_claim(scan, folder, identity, disk, error) &&
        folder_lock(fd, folder, error) && note_path(scan, disk, folder, error)) {
        scan->disks->markers[disk] = fd;
        scan->disks->present |= 1U << disk;
        scan->disks->given |= 1U << disk;
        return true;
    }
    if (fd >= 0) {
        close(fd);
    }
    /* The folder counts as missing, and must not be taken for a new one. */
    scan->disks->given |= 1U << find_path(scan->disks, folder) & ~1U;
    return !disk;
}

/* Makes up the server's identity, and saves it in the disk list before any marker holds it. */
static bool take_identity(struct disk_scan *scan, struct error *error)
{
    uint64_t words[2];
    if (getrandom(words, sizeof words, 0) != sizeof words) {
        return error_system(error, errno, "cannot get random bytes");
    }
    snprintf(scan->disks->identity, sizeof scan->disks->identity, "%016" PRIx64 "%016" PRIx64,
             words[0], words[1]);
    return save_disk_list(scan, error);
}

static bool add_disk(struct disk_scan *scan, const char *folder, struct error *error)
{
    const struct disks *disks = scan->disks;
    unsigned disk = 1;
    while (disk < FACTS_MAX_DISKS && disks->paths[disk]) {
        disk++;
    }
    if (disk == FACTS_MAX_DISKS) {
        return error_set(error, ERROR_INVALID,
                         "cannot add %s: a server has at most %u data folders, missing ones too",
                         folder, FACTS_MAX_DISKS);
    }
    if (is_same_folder(folder, disks->home->root)) {
        return error_set(error, ERROR_INVALID, "--data names the folder %s twice", folder);
    }
    if (holds(folder, DISKS_PARTITIONS)) {
        return error_set(error, ERROR_CONFLICT,
                         "%s holds " DISKS_PARTITIONS " but no " DISKS_MARKER
                         "; restore that file, or choose another --data",
                         folder);
    }
    if (!file_make_folder(folder, error) ||
        (!*scan->disks->identity && !take_identity(scan, error))) {
        return false;
    }
    log_info("adding %s as data folder %u", folder, disk);
    struct text marker = {0};
    text_printf(&marker, "%s %u\n", scan->disks->identity, disk);
    bool ok = write_whole(folder, DISKS_MARKER, &marker, error);
    text_free(&marker);
    return ok && recognise(scan, folder, error) && save_disk_list(scan, error);
}

/* An unmarked folder where a disk was last seen is its empty mount point, and is left alone. */
static bool expect(struct disk_scan *scan, const char *folder, struct error *error)
{
    unsigned disk = find_path(scan->disks, folder);
    if (!disk) {
        return add_disk(scan, folder, error);
    }
    scan->disks->given |= 1U << disk;
    return true;
}

/* Marked folders come first, so that it is known which disks are missing. */
static bool scan_folders(struct disk_scan *scan, const struct path_list *folders, const char *home,
                         bool marked, struct error *error)
{
    PATH_LIST_EACH(given, folders)
    {
        char folder[PATH_MAX];
        if (given != home && holds(given, DISKS_MARKER) == marked &&
            !(make_absolute(given, folder, error) &&
              (marked ? recognise : expect)(scan, folder, error))) {
            return false;
        }
    }
    return true;
}

/* A missing disk gets no link, so nothing is read from or written to what has taken its place. */
static bool point_link(const struct disks *disks, unsigned disk, bool present, struct error *error)
{
    char link[PATH_MAX];
    char target[PATH_MAX];
    if (!file_path(link, error, "%s/disks/%u", disks->home->root, disk) ||
        !file_path(target, error, "%s/" DISKS_PARTITIONS, disks->paths[disk])) {
        return false;
    }
    if (present && !file_make_folder(target, error)) {
        return false;
    }
    if (present && is_same_folder(link, target)) {
        return true;
    }
    return (unlink(link) == 0 || errno == ENOENT ||
            error_system(error, errno, "cannot remove the link %s", link)) &&
           (!present || symlink(target, link) == 0 ||
            error_system(error, errno, "cannot create %s", link));
}

static void log_missing(const struct disks *disks, unsigned disk)
{
    log_warning("data folder %u (%s) is missing; graphs that lie on it are unavailable", disk,
                disks->paths[disk]);
}

static bool link_disk(struct disks *disks, unsigned disk, struct error *error)
{
    bool present = disks->present >> disk & 1;
    if (disks->given >> disk & 1 || disks_is_used(disks, disk)) {
        disks->wanted |= 1U << disk;
        if (!present) {
            log_missing(disks, disk);
        }
    }
    return point_link(disks, disk, present, error);
}

bool disks_open(struct disks *disks, struct folder *home, const struct path_list *folders,
                struct error *error)
{
    struct disk_scan scan = {.disks = disks};
    disks->home = home;
    const char *root = choose_home(folders, error);
    bool ok = root && folder_open(home, root, error) && load_disk_list(&scan, error) &&
              scan_folders(&scan, folders, root, true, error) &&
              scan_folders(&scan, folders, root, false, error) &&
              (!scan.changed || save_disk_list(&scan, error));
    for (unsigned disk = 1; ok && disk < FACTS_MAX_DISKS; disk++) {
        ok = !disks->paths[disk] || link_disk(disks, disk, error);
    }
    return ok;
}

/* Opens the marker at the disk's path. Returns -1 unless it is that disk's own marker. */
static int open_marker(const struct disks *disks, unsigned disk)
{
    char path[PATH_MAX];
    char wanted[MARKER_SIZE];
    char found[MARKER_SIZE] = "";
    snprintf(wanted, sizeof wanted, "%s %u\n", disks->identity, disk % FACTS_MAX_DISKS);
    int fd = file_path(path, &(struct error){0}, "%s/" DISKS_MARKER, disks->paths[disk])
                 ? open(path, O_RDWR | O_CLOEXEC)
                 : -1;
    if (fd >= 0 && (pread(fd, found, sizeof found - 1, 0) < 0 || strcmp(found, wanted) != 0)) {
        close(fd);
        return -1;
    }
    return fd;
}

static bool is_held(const struct disks *disks, unsigned disk)
{
    char path[PATH_MAX];
    struct stat held;
    struct stat named;
    return file_path(path, &(struct error){0}, "%s/" DISKS_MARKER, disks->paths[disk]) &&
           fstat(disks->markers[disk], &held) == 0 && stat(path, &named) == 0 &&
           held.st_dev == named.st_dev && held.st_ino == named.st_ino;
}

bool disks_is_marked(const struct disks *disks, unsigned disk)
{
    errno = 0;
    int fd = open_marker(disks, disk);
    if (fd < 0) {
        /* Running out of descriptors does not mean that the disk is gone. */
        return errno == EMFILE || errno == ENFILE;
    }
    close(fd);
    return true;
}

static void detach(struct disks *disks, unsigned disk)
{
    struct error error;
    log_missing(disks, disk);
    disks->present &= ~(1U << disk);
    close(disks->markers[disk]);
    if (!point_link(disks, disk, false, &error)) {
        log_warning("%s", error.message);
    }
}

static bool attach(struct disks *disks, unsigned disk)
{
    struct error error;
    int fd = open_marker(disks, disk);
    if (fd < 0) {
        return false;
    }
    if (!folder_lock(fd, disks->paths[disk], &error) || !point_link(disks, disk, true, &error)) {
        log_warning("%s", error.message);
        close(fd);
        return false;
    }
    log_info("data folder %u (%s) is back", disk, disks->paths[disk]);
    disks_sweep(disks, 1U << disk);
    disks->markers[disk] = fd;
    disks->present |= 1U << disk;
    return true;
}

bool disks_rescan(struct disks *disks)
{
    bool returned = false;
    for (unsigned disk = 1; disk < FACTS_MAX_DISKS; disk++) {
        if (disks->present >> disk & 1 && !is_held(disks, disk)) {
            detach(disks, disk);
        }
        if ((disks->given & ~disks->present) >> disk & 1) {
            returned |= attach(disks, disk);
        }
    }
    return returned;
}

void disks_close(struct disks *disks)
{
    for (unsigned disk = 1; disk < FACTS_MAX_DISKS; disk++) {
        if (disks->present >> disk & 1) {
            close(disks->markers[disk]);
        }
        memory_free(disks->paths[disk]);
    }
}
