/* A list page, with the number of vertices in place of its checksum. If verify_page accepts it,
 * every decoder must stay within bounds and give the same rising neighbours. */
#include <string.h>

#include "storage/format/codec.h"
#include "storage/graph/verify.h"
#include "tests/fuzz/fuzz.h"

static struct edges whole;
static struct edges other;

static void check_whole(const struct list_page *page, uint64_t vertices)
{
    REQUIRE(whole.lists == page->lists &&
            whole.start[whole.lists] == format_entries_before(page, page->lists));
    for (uint32_t list = 0; list < whole.lists; list++) {
        for (uint32_t i = whole.start[list]; i < whole.start[list + 1]; i++) {
            REQUIRE(whole.neighbor[i] < vertices);
            REQUIRE(i == whole.start[list] || whole.neighbor[i] > whole.neighbor[i - 1]);
        }
    }
}

/* The list at `place` in `other` must be the first `count` of that list in `whole`. */
static void check_start(uint32_t place, uint32_t list, uint32_t count)
{
    REQUIRE(other.start[place + 1] - other.start[place] == count);
    REQUIRE(memcmp(other.neighbor + other.start[place], whole.neighbor + whole.start[list],
                   count * sizeof(vertex_t)) == 0);
}

static void check_extents(const struct codec *codec, const struct page_view *view)
{
    static const uint32_t most[] = {
        [EDGES_ALL] = UINT32_MAX, [EDGES_HEAD] = EDGES_HEAD_SIZE, [EDGES_FIRST] = 1};
    for (size_t extent = 0; extent < COUNT_OF(most); extent++) {
        codec->begin(&other, (enum edge_extent)extent, EDGES_UNWEIGHTED, WEIGHT_NONE, NULL);
        codec->add_slots(&other, view, NULL, 0, view->page->lists);
        for (uint32_t list = 0; list < whole.lists; list++) {
            check_start(list, list, MIN(whole.length[list], most[extent]));
        }
    }
    uint16_t last = (uint16_t)(whole.lists - 1);
    if (whole.length[last]) {
        other.unpack(&other, &last, 1, UINT32_MAX);
        check_start(0, last, whole.length[last]);
    }
    codec->begin(&other, EDGES_ALL, EDGES_UNWEIGHTED, WEIGHT_NONE, NULL);
    codec->add_lists(&other, &(struct list_view){view, whole.owner[last]}, 1);
    check_start(0, last, whole.length[last]);
}

static void check_half_lists(const struct codec *codec, const struct page_view *view)
{
    codec->begin(&other, EDGES_ALL, EDGES_UNWEIGHTED, WEIGHT_NONE, NULL);
    other.half_below = VERTEX_NONE;
    codec->add_slots(&other, view, NULL, 0, view->page->lists);
    for (uint32_t list = 0; list < whole.lists; list++) {
        uint32_t count = 0;
        while (count < whole.length[list] &&
               whole.neighbor[whole.start[list] + count] <= whole.owner[list]) {
            count++;
        }
        check_start(list, list, count);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    /* No more room than the decoder is promised, so that ASan sees a step beyond it. */
    static void *frame;
    REQUIRE(frame || posix_memalign(&frame, PAGE_BYTES, PAGE_BYTES + CODEC_OVERREAD) == 0);
    memset(frame, 0, PAGE_BYTES + CODEC_OVERREAD);
    memcpy(frame, data, MIN(size, PAGE_BYTES));
    const struct page_view view = codec_view(frame);
    uint64_t vertices = MIN(view.page->checksum, VERTEX_LIMIT);
    if (!verify_page(view.page, vertices)) {
        return 0;
    }
    codec_get(SIMD_BASELINE)->begin(&whole, EDGES_ALL, EDGES_UNWEIGHTED, WEIGHT_NONE, NULL);
    codec_get(SIMD_BASELINE)->add_slots(&whole, &view, NULL, 0, view.page->lists);
    check_whole(view.page, vertices);
    static const struct codec *const codecs[] = {SIMD_ADDRESSES(codec)};
    for (size_t level = 0; level < COUNT_OF(codecs) && level <= cpu_simd_level(); level++) {
        check_extents(codecs[level], &view);
        check_half_lists(codecs[level], &view);
    }
    return 0;
}
