/* The methods orphan.list, orphan.adopt and orphan.delete; see model/orphans.h. */
#pragma once

#include "server/net/call.h"

method_fn orphan_methods_list;
method_fn orphan_methods_adopt;
method_fn orphan_methods_delete;
