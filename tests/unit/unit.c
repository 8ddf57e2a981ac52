#include "tests/unit/unit.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/file.h"
#include "base/log.h"

static char root[PATH_MAX];

const char *unit_folder(void)
{
    static char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%s/XXXXXX", root);
    ck_assert_ptr_nonnull(mkdtemp(folder));
    return folder;
}

int main(void)
{
    const char *temporary = getenv("TMPDIR");
    snprintf(root, sizeof root, "%s/graphshare-unit-XXXXXX", temporary ? temporary : "/tmp");
    if (!mkdtemp(root)) {
        perror(root);
        return EXIT_FAILURE;
    }
    /* The timeout only catches hangs, so it is far above what a test takes on a busy machine. */
    setenv("CK_DEFAULT_TIMEOUT", "120", 0);
    log_set_level(LOG_LEVEL_WARNING);

    SRunner *runner = srunner_create(unit_suite());
    srunner_run_all(runner, CK_ENV);
    bool passed = srunner_ntests_run(runner) > 0 && srunner_ntests_failed(runner) == 0;
    srunner_free(runner);

    struct error error;
    return file_remove(root, &error) && passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
