/* The contact process on a periodic square with 4 neighbours, as one would write it for speed:
   a list of occupied sites, a side that is a power of two, one random draw for each event, and
   the mean waiting time in place of an exponential one. */
#include <stdint.h>

static inline uint64_t draw(uint64_t *s) { /* SFC64 */
    uint64_t bits = s[0] + s[1] + s[3]++;
    s[0] = s[1] ^ (s[1] >> 11);
    s[1] = s[2] + (s[2] << 3);
    s[2] = ((s[2] << 24) | (s[2] >> 40)) + bits;
    return bits;
}

/* Runs for `span`, and returns the new number of occupied sites. */
int64_t contact(uint8_t *restrict grid, uint32_t *restrict sites, int64_t count, int64_t side,
                double birth, double span, uint64_t *restrict state) {
    uint64_t rng[4] = {state[0], state[1], state[2], state[3]};
    const uint32_t across = side - 1, all = side * side - 1;
    const uint32_t dx[4] = {1, -1, 0, 0}, dy[4] = {0, 0, side, -side};
    const uint32_t dies = 4294967296.0 / (1 + birth);
    for (double left = span * (1 + birth); count && (left -= 1.0 / count) > 0;) {
        uint64_t bits = draw(rng), place = (bits >> 32) * count >> 32;
        uint32_t site = sites[place];
        if ((uint32_t)bits < dies) {
            grid[site] = 0;
            sites[place] = sites[--count];
        } else {
            uint32_t target = ((site + dx[bits & 3]) & across) | ((site + dy[bits & 3]) & all & ~across);
            sites[count] = target; /* written either way, to save a branch */
            count += !grid[target];
            grid[target] = 1;
        }
    }
    for (int i = 0; i < 4; i++) state[i] = rng[i];
    return count;
}
