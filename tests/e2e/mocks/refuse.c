/* refuse WHAT COMMAND...: runs COMMAND under a seccomp filter, so that the kernel itself refuses
 *   uring-setup  to make a ring, as under Docker's default profile
 *   uring-enter  to use a ring that it has made
 *   direct       to open a file with O_DIRECT, as an older tmpfs does */
#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Fails `call` with `code`, unless `flags` is not 0 and its third argument has none of them. */
static int refuse(unsigned call, unsigned flags, unsigned code)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 0, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[2])),
        BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, flags, 0, flags != 0),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | code),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog filter = {.len = sizeof rules / sizeof *rules, .filter = rules};
    return prctl(PR_SET_NO_NEW_PRIVS, 1L, 0L, 0L, 0L) ||
           prctl(PR_SET_SECCOMP, (long)SECCOMP_MODE_FILTER, &filter);
}

static int install(const char *what)
{
    if (strcmp(what, "uring-setup") == 0) {
        return refuse(SYS_io_uring_setup, 0, EPERM);
    }
    if (strcmp(what, "uring-enter") == 0) {
        return refuse(SYS_io_uring_enter, 0, EPERM);
    }
    if (strcmp(what, "direct") == 0) {
        return refuse(SYS_openat, O_DIRECT, EINVAL);
    }
    errno = EINVAL;
    return -1;
}

int main(int argc, char **argv)
{
    if (argc < 3) {
        fputs("usage: refuse uring-setup|uring-enter|direct COMMAND...\n", stderr);
        return 2;
    }
    if (install(argv[1]) != 0) {
        perror(argv[1]);
        return 1;
    }
    execv(argv[2], argv + 2);
    perror(argv[2]);
    return 1;
}
