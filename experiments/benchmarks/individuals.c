/* Individual predators and prey (Savill and Hogeweg 1999, Appendix A), written for speed.
 *
 * A list holds every individual as patch * 8 + group. One is picked at random, and time advances
 * by 1/N. An eaten prey stays in the list as a stale entry until it is picked, which saves a list
 * for each patch. Groups: r1, r2, p1 searching, p1 handling, p2 searching, p2 handling.
 */
#include <stdint.h>

typedef struct {
    uint8_t prey[2], stale[2];
    uint16_t predators;
} Patch;

static uint64_t state;

static inline uint64_t next(uint64_t *s) { /* wyrand */
    __uint128_t product = (__uint128_t)(*s += 0xa0761d6478bd642f) * (*s ^ 0xe7037ed1a0b428db);
    return (uint64_t)(product >> 64) ^ (uint64_t)product;
}

static inline uint32_t below(uint32_t bits16, uint32_t n) { return (bits16 & 0xffff) * n >> 16; }

/* Returns the new length of the list. `side` must be at most 256, and rows are 256 apart. */
long advance(uint32_t *list, long length, Patch *patches, int side, double span) {
    int8_t dx[2][29], dy[2][29];
    uint32_t size[2] = {0, 0};
    for (int type = 0; type < 2; type++)
        for (int x = -3; x <= 3; x++)
            for (int y = -3; y <= 3; y++)
                if (x * x + y * y <= (type + 2) * (type + 2))
                    dx[type][size[type]] = x, dy[type][size[type]++] = y;
    uint64_t s = state;
    for (double time = 0; time < span && length; ) {
        time += 1.0 / length;
        uint64_t bits = next(&s);
        uint32_t slot = (bits >> 32) * length >> 32, one = list[slot], group = one & 7;
        uint32_t action = below(bits, 6), extra = bits >> 16, type;
        Patch *here = patches + (one >> 3);
        if (group < 2) {
            type = group;
            uint32_t stale = here->stale[type];
            if (stale && below(next(&s), stale + here->prey[type]) < stale) {
                here->stale[type]--;
                list[slot] = list[--length];
                continue;
            }
            if (action >= 3) {
                int room = 10 - here->prey[0] - here->prey[1], born = room < 0 ? 0 : room < 2 ? room : 2;
                list[length] = list[length + 1] = one;
                length += born, here->prey[type] += born;
                continue;
            }
            here->prey[type]--;
        } else {
            type = group >> 2;
            if (action >= 4 && group & 1) {
                int room = 50 - here->predators, born = room < 0 ? 0 : room < 5 ? room : 5;
                list[slot] = --one;
                for (int n = 0; n < 5; n++) list[length + n] = one;
                length += born, here->predators += born;
            } else if (action >= 4 && here->prey[0] + here->prey[1]) {
                int victim = below(extra, here->prey[0] + here->prey[1]) >= here->prey[0];
                here->prey[victim]--, here->stale[victim]++;
                list[slot] = one + 1;
            } else if (action == 2) {
                here->predators--;
                list[slot] = list[--length];
            }
            if (action >= 2) continue;
            here->predators--;
        }
        uint32_t step = below(extra, size[type]);
        uint32_t x = (one >> 3 & 255) + dx[type][step], y = (one >> 11) + dy[type][step];
        if (x >= (uint32_t)side || y >= (uint32_t)side) {
            list[slot] = list[--length];
            continue;
        }
        list[slot] = (y << 8 | x) << 3 | group;
        if (group < 2) patches[y << 8 | x].prey[type]++;
        else patches[y << 8 | x].predators++;
    }
    state = s;
    return length;
}
