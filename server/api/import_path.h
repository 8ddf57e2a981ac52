/* The methods graph.import_path and graph.update_path, which read files below --import-folders. The
 * kernel confines the path lookup to the folder (openat2), and the importer then reads the
 * descriptor that was checked. So no change to the folder can redirect the importer to another
 * file. */
#pragma once

#include "server/net/call.h"

method_fn import_path_start;
method_fn import_path_update;
