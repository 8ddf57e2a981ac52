/* The method graph.import_path: imports files that lie below --import-folders. The kernel keeps the
 * lookup beneath the folder, and the importer then reads the descriptor that was checked, so no
 * change to the folder can lead it elsewhere. */
#pragma once

#include "server/net/call.h"

method_fn import_path_start;
method_fn import_path_update;
