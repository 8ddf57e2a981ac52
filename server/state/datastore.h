/* Where the server keeps its data: the data folders, and the catalogue in the first of them. The
 * header of each member says which threads may use it. */
#pragma once

#include "server/state/catalogue.h"
#include "server/state/disks.h"
#include "server/state/folder.h"
#include "server/state/housekeeping.h"

struct datastore {
    struct folder folder;
    struct disks disks;
    struct catalogue catalogue;
    struct housekeeping housekeeping;
};
