/* The four-population predator-prey PDE by forward Euler or by Heun's scheme,
   on a ring or a torus.
   A grid is (population, rows + 2, pitch), with cell 0 at index 8 of its row. */
#include <string.h>

static const double A = 2.2, B = 1.1, C = 0.18;

/* An Euler step from u. If `last`, its mean with what `out` holds, which ends a step of Heun's. */
static inline __attribute__((always_inline))
void row(const double *restrict u, double *restrict out, long field, long pitch, long cells,
         int planar, int last, double dt, double slow, double fast)
{
#define PUT(k, value) out[k * field + i] = last ? 0.5 * (out[k * field + i] + (value)) : (value)
#define LAP(k) (u[k * field + i - 1] + u[k * field + i + 1] - 2 * u[k * field + i] + \
    (planar ? u[k * field + i - pitch] + u[k * field + i + pitch] - 2 * u[k * field + i] : 0))
#pragma GCC ivdep
    for (long i = 0; i < cells; i++) {
        double r1 = u[i], r2 = u[field + i], p1 = u[2 * field + i], p2 = u[3 * field + i];
        double r = r1 + r2, inverse = 1 / (1 + r);
        double prey = 1 + dt * (A - B * r - (p1 + p2) * inverse);
        double predators = 1 + dt * (r * inverse - C);
        PUT(0, r1 * prey + slow * LAP(0));
        PUT(1, r2 * prey + fast * LAP(1));
        PUT(2, p1 * predators + slow * LAP(2));
        PUT(3, p2 * predators + fast * LAP(3));
    }
}

/* `stages` is even, so the answer ends up in `u`. */
void advance(double *u, double *spare, long rows, long cells, long pitch, long stages, long heun,
             double dt, double h)
{
    long field = (rows + 2) * pitch;
    double slow = 0.5 * dt / (h * h), fast = dt / (h * h);
    for (long stage = 0; stage < stages; stage++) {
        for (int k = 0; k < 4; k++) {
            double *f = u + k * field;
            for (long y = 1; y <= rows; y++) {
                f[y * pitch + 7] = f[y * pitch + 7 + cells];
                f[y * pitch + 8 + cells] = f[y * pitch + 8];
            }
            if (rows > 1) {
                memcpy(f, f + rows * pitch, pitch * sizeof(double));
                memcpy(f + (rows + 1) * pitch, f + pitch, pitch * sizeof(double));
            }
        }
#define ROWS(planar, last) for (long y = 1; y <= rows; y++) \
    row(u + y * pitch + 8, spare + y * pitch + 8, field, pitch, cells, planar, last, dt, slow, fast)
        int last = heun && stage % 2;
        if (rows == 1 && last) ROWS(0, 1);
        else if (rows == 1) ROWS(0, 0);
        else if (last) ROWS(1, 1);
        else ROWS(1, 0);
        double *swap = u;
        u = spare;
        spare = swap;
    }
}
