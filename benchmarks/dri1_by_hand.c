// DRI1 written out by hand for the two problems of kernel_speed.py, as the baseline for our kernel.
// Paths advance in blocks so that the compiler vectorises across them, and the random variables
// come from the same generator as ours.

#include <math.h>
#include <stdint.h>

enum { LANES = 256, M = 10 };

static const double C3 = 0.8345883285834635;                            // 3 sqrt(38/491)
static const double B021 = 0.3550510257216822, B031 = 1.5797958971132713;
static const double B221 = 0.4404947330910052, B222 = 0.20213356443708744;
static const double BETA22 = 0.5990977621849132, BETA42 = 0.5918827808310898;
static const double ROOT3 = 1.7320508075688772;

static inline uint64_t fraction(uint64_t key, uint64_t counter)
{
    uint64_t z = key + (counter + 1) * 0x9E3779B97F4A7C15u;
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9u;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBu;
    return (z ^ (z >> 31)) >> 4;
}

static inline double digit(uint64_t *u, uint64_t base, double size)
{
    uint64_t product = *u * base, top = product >> 60;
    *u = product & ((UINT64_C(1) << 60) - 1);
    return size * (int32_t)((top == 1) - (top == 0));
}

// Kept out of line: inlined, GCC 12 does not vectorise this loop.
__attribute__((noinline))
static void sinh_step(double *restrict x, const double *restrict draws, double h, double r)
{
    for (int j = 0; j < LANES; j++) {
        double I = draws[j], y = x[j];
        double b1 = sqrt(y * y + 1), a1 = y / 2 + b1, noise = r * I * b1;
        double u = y + h / 2 * a1 + B021 * noise, a2 = u / 2 + sqrt(u * u + 1);
        double v = y + h * (2 * a2 - a1) + B031 * noise, a3 = v / 2 + sqrt(v * v + 1);
        double middle = y + h * 342 / 491 * a1;
        double up = middle + C3 * r * b1, down = middle - C3 * r * b1;
        double b2 = sqrt(up * up + 1), b3 = sqrt(down * down + 1);
        x[j] = y + h / 6 * (a1 + 4 * a2 + a3)
             + r * I * (193.0 / 684 * b1 + 491.0 / 1368 * (b2 + b3))
             + r * BETA22 / 2 * (I * I - 1) * (b2 - b3);
    }
}

// The mean of f(Y) over a multiple of LANES paths.
double sinh_mean(uint64_t key, int64_t paths, int steps)
{
    const double h = 2.0 / steps, r = sqrt(h);
    const int words = (steps + 11) / 12;
    double total = 0;
    for (int64_t first = 0; first < paths; first += LANES) {
        double x[LANES] = {0}, draws[LANES];
        uint64_t bits[LANES];
        for (int n = 0; n < steps; n++) {
            if (n % 12 == 0)
                for (int j = 0; j < LANES; j++) bits[j] = fraction(key, (first + j) * words + n / 12);
            for (int j = 0; j < LANES; j++) draws[j] = digit(&bits[j], 6, ROOT3);
            sinh_step(x, draws, h, r);
        }
        for (int j = 0; j < LANES; j++) {
            double z = asinh(x[j]);
            total += z * (8 + z * (z - 6));
        }
    }
    return total / paths;
}

static const double SIGMA[M] = {1./10, 1./15, 1./20, 1./25, 1./40, 1./25, 1./20, 1./15, 1./20, 1./25};
static const double SHIFT[M] = {1./2, 1./4, 1./5, 1./10, 1./20, 1./2, 1./4, 1./5, 1./10, 1./20};

#define COLUMN(k, x) (r * SIGMA[k] * sqrt((x) * (x) + SHIFT[k]))
#define EACH_LANE for (int j = 0; j < LANES; j++)

double ten_noises_mean(uint64_t key, int64_t paths, int steps)
{
    const double h = 1.0 / steps, r = sqrt(h);
    double total = 0;
    for (int64_t first = 0; first < paths; first += LANES) {
        double x[LANES], I[M][LANES], z[M][LANES], b1[M][LANES], g[M][LANES];
        double noise[LANES], sum[LANES], all_I[LANES], above_z[LANES], below_z[LANES];
        uint64_t bits[LANES];
        EACH_LANE x[j] = 1;
        for (int n = 0; n < steps; n++) {
            // The first word holds ten three-point variables and six signs, the second three signs.
            EACH_LANE bits[j] = fraction(key, ((first + j) * steps + n) * 2);
            for (int k = 0; k < M; k++) EACH_LANE I[k][j] = digit(&bits[j], 6, ROOT3);
            for (int k = 0; k < 6; k++) EACH_LANE z[k][j] = digit(&bits[j], 2, 1);
            EACH_LANE bits[j] = fraction(key, ((first + j) * steps + n) * 2 + 1);
            for (int k = 6; k < M - 1; k++) EACH_LANE z[k][j] = digit(&bits[j], 2, 1);
            EACH_LANE {
                z[M - 1][j] = 1;
                noise[j] = sum[j] = all_I[j] = above_z[j] = below_z[j] = 0;
            }
            for (int k = 0; k < M; k++) EACH_LANE {
                double y = x[j], middle = y + h * 342 / 491 * y, b = b1[k][j] = COLUMN(k, y);
                double b2 = COLUMN(k, middle + C3 * b), b3 = COLUMN(k, middle - C3 * b), i = I[k][j];
                noise[j] += i * b;
                sum[j] += i * (193.0 / 684 * b + 491.0 / 1368 * (b2 + b3))
                        + BETA22 / 2 * (i * i - 1) * (b2 - b3);
                g[k][j] = (B221 * b + B222 * (b2 + b3)) / 2;
                all_I[j] += g[k][j] * i;
                above_z[j] += g[k][j] * z[k][j];
            }
            for (int k = 0; k < M; k++) EACH_LANE {
                double i = I[k][j], own = g[k][j] * z[k][j];
                above_z[j] -= own;
                double cross = i * (all_I[j] - g[k][j] * i) + z[k][j] * (below_z[j] - above_z[j]);
                below_z[j] += own;
                double b4 = COLUMN(k, x[j] - cross), b5 = COLUMN(k, x[j] + cross);
                sum[j] += i * 4955.0 / 14144 * (b4 + b5 - 2 * b1[k][j]) + BETA42 * (b5 - b4);
            }
            EACH_LANE {
                double y = x[j], a2 = y + h / 2 * y + B021 * noise[j];
                double a3 = y + h * (2 * a2 - y) + B031 * noise[j];
                x[j] = y + h / 6 * (y + 4 * a2 + a3) + sum[j];
            }
        }
        EACH_LANE total += x[j] * x[j] * x[j] * x[j];
    }
    return total / paths;
}
