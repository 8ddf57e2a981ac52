/* For LD_PRELOAD: fails the Nth allocation or file call of a process. The orders are in the file
 * that GS_FAULTS names, which support/faults.py rewrites while the process runs. */
#include <errno.h>
#include <fcntl.h>
#include <link.h>
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include "tests/e2e/mocks/next.h"

enum fault {
    FAULT_MEMORY = 1,
    FAULT_EIO = 2,
    FAULT_ENOSPC = 4,
    FAULT_SHORT = 8,
    FAULT_KILL = 16,
};

/* The faults that each sort of call can meet. */
#define READS FAULT_EIO
#define CHANGES (FAULT_EIO | FAULT_KILL)
#define GROWS (CHANGES | FAULT_ENOSPC)

struct orders {
    _Atomic int64_t fault;   /* or 0 */
    _Atomic int64_t first;   /* the calls that fail, counting from 1 */
    _Atomic int64_t last;    /* inclusive */
    _Atomic int64_t counted; /* calls that could have met the fault */
};

static struct orders *orders;

/* These end the process, by design, when they cannot allocate. */
static const char *const spared_names[] = {"/libuv.so", "/libgomp.so", "/ld-linux"};
static struct {
    uintptr_t start;
    uintptr_t size;
} spared[16];
static size_t spared_count;
static _Thread_local bool sparing __attribute__((tls_model("initial-exec")));

static int note_spared(struct dl_phdr_info *library, size_t size, void *context)
{
    (void)size;
    (void)context;
    for (size_t name = 0; name < sizeof spared_names / sizeof *spared_names; name++) {
        for (int i = 0; strstr(library->dlpi_name, spared_names[name]) && i < library->dlpi_phnum;
             i++) {
            const ElfW(Phdr) *segment = &library->dlpi_phdr[i];
            if (segment->p_type == PT_LOAD && segment->p_flags & PF_X &&
                spared_count < sizeof spared / sizeof *spared) {
                spared[spared_count].start = library->dlpi_addr + segment->p_vaddr;
                spared[spared_count++].size = segment->p_memsz;
            }
        }
    }
    return 0;
}

__attribute__((constructor)) static void read_orders(void)
{
    const char *path = getenv("GS_FAULTS");
    int fd = path ? open(path, O_RDWR | O_CLOEXEC) : -1;
    void *shared = mmap(NULL, sizeof *orders, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (shared == MAP_FAILED) {
        perror("GS_FAULTS");
        abort();
    }
    close(fd);
    dl_iterate_phdr(note_spared, NULL);
    orders = shared;
}

/* Counts a call that can meet `faults`, and returns the one that it does meet, with errno set. */
static int meet(int faults)
{
    int fault = orders ? (int)orders->fault & faults : 0;
    if (!fault) {
        return 0;
    }
    int64_t number = ++orders->counted;
    if (number < orders->first || number > orders->last) {
        return 0;
    }
    if (fault == FAULT_KILL) {
        kill(getpid(), SIGKILL);
    }
    errno = fault == FAULT_MEMORY ? ENOMEM : fault == FAULT_ENOSPC ? ENOSPC : EIO;
    return fault;
}

static bool lacks_memory(const void *caller)
{
    for (size_t i = 0; i < spared_count; i++) {
        if ((uintptr_t)caller - spared[i].start < spared[i].size) {
            return false;
        }
    }
    return !sparing && meet(FAULT_MEMORY);
}

#define LACKS_MEMORY() lacks_memory(__builtin_return_address(0))

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's names are reserved */
void *malloc(size_t size)
{
    return LACKS_MEMORY() ? NULL : NEXT(malloc)(size);
}

void *calloc(size_t count, size_t size)
{
    return LACKS_MEMORY() ? NULL : NEXT(calloc)(count, size);
}

void *realloc(void *block, size_t size)
{
    return size && LACKS_MEMORY() ? NULL : NEXT(realloc)(block, size);
}

void *mmap64(void *place, size_t size, int access, int flags, int fd, off64_t offset)
{
    return LACKS_MEMORY() ? MAP_FAILED : NEXT(mmap64)(place, size, access, flags, fd, offset);
}

/* The sanitizers call this as each thread starts, and end the process if it fails. */
int pthread_getattr_np(pthread_t thread, pthread_attr_t *attributes)
{
    sparing = true;
    int code = NEXT(pthread_getattr_np)(thread, attributes);
    sparing = false;
    return code;
}

int open64(const char *path, int flags, ...)
{
    va_list arguments;
    va_start(arguments, flags);
    mode_t mode = flags & O_CREAT ? va_arg(arguments, mode_t) : 0;
    va_end(arguments);
    return meet(flags & O_CREAT ? GROWS : READS) ? -1 : NEXT(open64)(path, flags, mode);
}

/* O_DIRECT needs whole blocks, so a short read is a whole one whose second half is wiped. */
ssize_t preadv64(int fd, const struct iovec *pieces, int count, off64_t offset)
{
    int fault = meet(READS | FAULT_SHORT);
    ssize_t size = fault == FAULT_EIO ? -1 : NEXT(preadv64)(fd, pieces, count, offset);
    if (fault != FAULT_SHORT || size < 2) {
        return size;
    }
    size_t keep = (size_t)size / 2;
    for (int i = 0; i < count; i++) {
        size_t kept = keep < pieces[i].iov_len ? keep : pieces[i].iov_len;
        memset((char *)pieces[i].iov_base + kept, 0xa5, pieces[i].iov_len - kept);
        keep -= kept;
    }
    return size / 2;
}

ssize_t pread64(int fd, void *bytes, size_t size, off64_t offset)
{
    return preadv64(fd, &(struct iovec){bytes, size}, 1, offset);
}

ssize_t pwrite64(int fd, const void *bytes, size_t size, off64_t offset)
{
    int fault = meet(GROWS | FAULT_SHORT);
    return fault & GROWS ? -1 : NEXT(pwrite64)(fd, bytes, fault ? (size + 1) / 2 : size, offset);
}

#define FAILING(faults, name, parameters, ...)                                                     \
    int name parameters                                                                            \
    {                                                                                              \
        return meet(faults) ? -1 : NEXT(name)(__VA_ARGS__);                                        \
    }

FAILING(GROWS, fsync, (int fd), fd)
FAILING(GROWS, fdatasync, (int fd), fd)
FAILING(GROWS, rename, (const char *from, const char *to), from, to)
FAILING(GROWS, link, (const char *from, const char *to), from, to)
FAILING(GROWS, mkdir, (const char *path, mode_t mode), path, mode)
FAILING(GROWS, mkostemp64, (char *pattern, int flags), pattern, flags)
FAILING(GROWS, fallocate64, (int fd, int mode, off64_t offset, off64_t size), fd, mode, offset,
        size)
FAILING(CHANGES, ftruncate64, (int fd, off64_t size), fd, size)
FAILING(CHANGES, unlink, (const char *path), path)
FAILING(CHANGES, remove, (const char *path), path)
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
