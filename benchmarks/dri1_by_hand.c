// DRI1 written out by hand for the problems of kernel_speed.py, as the baseline for our kernel.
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

#define EACH_LANE for (int j = 0; j < LANES; j++)

// What the stages of one diagonal noise add to y, whose drift is a1 and whose diffusion is b1.
#define NOISE_TERMS(B) ({                                                  \
    double middle = y + h * 342 / 491 * a1;                                \
    double up = middle + C3 * r * b1, down = middle - C3 * r * b1;         \
    double b2 = B(up), b3 = B(down);                                       \
    r * I * (193.0 / 684 * b1 + 491.0 / 1368 * (b2 + b3))                  \
        + r * BETA22 / 2 * (I * I - 1) * (b2 - b3); })

typedef void Step(double *restrict x, const double *restrict draws, double h, double r);

static inline void scalar_paths(Step *step, double *x, uint64_t key, int64_t first, int steps,
                                double start, double end)
{
    const double h = end / steps, r = sqrt(h);
    const int words = (steps + 11) / 12;
    double draws[LANES];
    uint64_t bits[LANES];
    EACH_LANE x[j] = start;
    for (int n = 0; n < steps; n++) {
        if (n % 12 == 0) EACH_LANE bits[j] = fraction(key, (first + j) * words + n / 12);
        EACH_LANE draws[j] = digit(&bits[j], 6, ROOT3);
        step(x, draws, h, r);
    }
}

// NAME_mean gives the mean of f(Y) over a multiple of LANES paths, for an equation with one noise.
// The step is kept out of line: inlined, GCC 12 does not vectorise its loop.
#define SCALAR(NAME, DRIFT, DIFFUSION, F, START, END)                                          \
    static inline double NAME##_a(double x) { return DRIFT; }                                  \
    static inline double NAME##_b(double x) { return DIFFUSION; }                              \
    static inline double NAME##_f(double x) { return F; }                                      \
    __attribute__((noinline))                                                                  \
    static void NAME##_step(double *restrict x, const double *restrict draws, double h, double r) \
    {                                                                                          \
        EACH_LANE {                                                                            \
            double I = draws[j], y = x[j];                                                     \
            double a1 = NAME##_a(y), b1 = NAME##_b(y), noise = r * I * b1;                     \
            double a2 = NAME##_a(y + h / 2 * a1 + B021 * noise);                               \
            double a3 = NAME##_a(y + h * (2 * a2 - a1) + B031 * noise);                        \
            x[j] = y + h / 6 * (a1 + 4 * a2 + a3) + NOISE_TERMS(NAME##_b);                     \
        }                                                                                      \
    }                                                                                          \
    double NAME##_mean(uint64_t key, int64_t paths, int steps)                                 \
    {                                                                                          \
        double total = 0, x[LANES];                                                            \
        for (int64_t first = 0; first < paths; first += LANES) {                               \
            scalar_paths(NAME##_step, x, key, first, steps, START, END);                       \
            EACH_LANE total += NAME##_f(x[j]);                                                 \
        }                                                                                      \
        return total / paths;                                                                  \
    }

static inline double cubic(double z) { return z * (8 + z * (z - 6)); }

SCALAR(sinh, x / 2 + sqrt(x * x + 1), sqrt(x * x + 1), cubic(asinh(x)), 0, 2.0)
SCALAR(exp_sin, exp(-x * x) - x, sin(x) / 2, x * x, 1, 1.0)
SCALAR(log, log(1 + x * x) - x, log(2 + x * x) / 2, x * x, 1, 1.0)
SCALAR(cos, cos(x) - x, cos(2 * x) / 2, x * x, 1, 1.0)
SCALAR(tanh, tanh(2 * x) - x, tanh(x) / 2, x * x, 1, 1.0)
SCALAR(power, pow(1 + x * x, 0.3) - x, pow(1 + x * x, 0.4) / 2, x * x, 1, 1.0)

enum { D = 20 };

#define LATTICE_A(x, i) (x[i][j] - x[i][j] * x[i][j] * x[i][j] \
    + 0.5 * (x[(i + 1) % D][j] + x[(i + D - 1) % D][j] - 2 * x[i][j]))
#define LATTICE_B(x) (0.3 * (x))

// With diagonal noise the terms that mix noises cancel, and so the signs are never needed.
double lattice_mean(uint64_t key, int64_t paths, int steps)
{
    enum { LANES = 32 };  // So that a block stays in the first-level cache.
    const double h = 1.0 / steps, r = sqrt(h);
    double total = 0;
    for (int64_t first = 0; first < paths; first += LANES) {
        double x[D][LANES], u[D][LANES], v[D][LANES], next[D][LANES], draws[LANES];
        uint64_t bits[LANES];
        for (int i = 0; i < D; i++) EACH_LANE x[i][j] = 0.5;
        for (int n = 0; n < steps; n++) {
            for (int i = 0; i < D; i++) {
                if (i % 12 == 0)
                    EACH_LANE bits[j] = fraction(key, ((first + j) * steps + n) * 3 + i / 12);
                EACH_LANE draws[j] = digit(&bits[j], 6, ROOT3);
                EACH_LANE {
                    double I = draws[j], y = x[i][j], a1 = LATTICE_A(x, i), b1 = LATTICE_B(y);
                    u[i][j] = y + h / 2 * a1 + B021 * r * I * b1;
                    v[i][j] = y - h * a1 + B031 * r * I * b1;
                    next[i][j] = y + h / 6 * a1 + NOISE_TERMS(LATTICE_B);
                }
            }
            for (int i = 0; i < D; i++) EACH_LANE {
                double a2 = LATTICE_A(u, i);
                v[i][j] += 2 * h * a2;
                next[i][j] += h * 4 / 6 * a2;
            }
            for (int i = 0; i < D; i++) EACH_LANE x[i][j] = next[i][j] + h / 6 * LATTICE_A(v, i);
        }
        EACH_LANE total += x[0][j] * x[0][j];
    }
    return total / paths;
}

static const double SIGMA[M] = {1./10, 1./15, 1./20, 1./25, 1./40, 1./25, 1./20, 1./15, 1./20, 1./25};
static const double SHIFT[M] = {1./2, 1./4, 1./5, 1./10, 1./20, 1./2, 1./4, 1./5, 1./10, 1./20};

#define COLUMN(k, x) (r * SIGMA[k] * sqrt((x) * (x) + SHIFT[k]))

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
