/* The method graph.rename, which gives a graph a new name in one commit. */
#pragma once

#include "server/net/call.h"

method_fn graph_rename;
