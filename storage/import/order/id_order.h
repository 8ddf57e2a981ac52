/* The vertex order for graphs whose ids already keep neighbours close, such as a crawl in the order
 * of its URLs. Sorting by degree would destroy that locality. One thread calls it. */
#pragma once

#include "storage/import/order/numbering.h"

/* Sets `order` and `vertex_of` if the graph is of that kind, and leaves them alone if not. */
bool id_order_try(struct numbering *numbering, struct error *error);
