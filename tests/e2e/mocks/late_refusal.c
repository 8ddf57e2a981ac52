/* For LD_PRELOAD: a file system that accepts O_DIRECT and then fails each read, as overlayfs can.
 * It covers the pread family, not io_uring. */
#include <errno.h>
#include <fcntl.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

static ssize_t read_unless_direct(int file, const struct iovec *pieces, int count, off64_t offset)
{
    int flags = fcntl(file, F_GETFL);
    if (flags >= 0 && (flags & O_DIRECT)) {
        errno = EINVAL;
        return -1;
    }
    return syscall(SYS_preadv, file, pieces, count, offset, 0L);
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's names are reserved */
ssize_t preadv64(int file, const struct iovec *pieces, int count, off64_t offset)
{
    return read_unless_direct(file, pieces, count, offset);
}

ssize_t pread64(int file, void *buffer, size_t size, off64_t offset)
{
    return read_unless_direct(file, &(struct iovec){buffer, size}, 1, offset);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
