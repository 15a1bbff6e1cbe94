/* What the kernel's files share. Each struct has a twin in structs.py, with the same fields in the same order. */

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef uint32_t Index;

typedef struct {
    int64_t rows, knot_count, shift;
    double step_slack;
    const double *knots, *smooth;
    const Index *step_at;
    const double *step_price, *step_rate, *brief;
} Demand;

typedef struct {
    int64_t price_count, option_count, buyer_count, cell_count, split_count;
    double floor, ceiling, tie;
    const Index *curve;
    const double *share;
    const bool *pinned;
    const double *ideal;
    const Index *option_at, *buyer, *prices_at, *prices, *options_at, *options, *cells_at, *cells;
    const double *room;
    const Index *splits, *tied_at, *tied;
    const double *heat;
} Problem;

typedef struct {
    double *x, *posted;
    Index *choice;
    double *price, *rate, *load, *fine;
} State;

/* Runs i over one row of a ragged table. */
#define EACH(i, at, row) for (Index i = (at)[row], i##_end = (at)[(row) + 1]; i < i##_end; i++)

static inline double min(double a, double b) { return a < b ? a : b; }
static inline double max(double a, double b) { return a > b ? a : b; }
static inline double clip(double value, double low, double high) { return min(max(value, low), high); }

/* xorshift64*: a seed gives the same stream on every machine and thread. */
static inline double uniform(uint64_t *bits) {
    *bits ^= *bits >> 12;
    *bits ^= *bits << 25;
    *bits ^= *bits >> 27;
    return (int64_t)(*bits * 2685821657736338717u >> 11) * 0x1p-53;
}

/* Returns a row's smooth demand at a price from the floor to the ceiling, and gives its slope there. */
static inline double smooth_demand(const Demand *d, Index row, double price, double ceiling, double *slope) {
    double share = price / ceiling;
    int64_t bits, unit = (int64_t)1 << d->shift;
    memcpy(&bits, &share, sizeof bits);
    int64_t knot = d->knot_count - 2 + (bits >> d->shift) - (0x3FF0000000000000 >> d->shift);
    const double *rates = d->smooth + row * d->knot_count + knot;
    *slope = (rates[1] - rates[0]) / (d->knots[knot + 1] - d->knots[knot]);
    return rates[0] + (double)(bits & (unit - 1)) * (1.0 / unit) * (rates[1] - rates[0]);
}

/* Returns the first of a row's steps whose limit allows a price, or else its last. The row must have one. */
static inline Index first_step(const Demand *d, Index row, double price) {
    Index step = d->step_at[row], count = d->step_at[row + 1] - step;
    while (count > 1) { /* a binary search with no branch to mispredict */
        Index half = count / 2;
        step += half * (d->step_price[step + half - 1] * d->step_slack < price);
        count -= half;
    }
    return step;
}

static inline double demand(const Demand *d, Index row, double price, double ceiling) {
    double slope, rate = d->knot_count ? smooth_demand(d, row, price, ceiling, &slope) : 0;
    const double *brief = d->brief + 8 * (int64_t)row;
    if (brief[0] >= 0) {
        int passed = (brief[0] < price) + (brief[1] < price) + (brief[2] < price) + (brief[3] < price);
        static const double buys[] = {1, 1, 1, 1, 0}; /* a comparison here would compile to a branch */
        return rate + brief[4 + (passed & 3)] * buys[passed];
    }
    Index step = first_step(d, row, price);
    return rate + d->step_rate[step] * (d->step_price[step] * d->step_slack >= price);
}

/* Returns a buyer's option, and gives its price. It is the preferred one, unless another is cheaper. */
static inline Index choose(const Problem *p, const State *s, Index buyer, Index preferred, double *price) {
    *price = clip(s->posted[preferred], p->floor, p->ceiling);
    if (p->option_count == p->buyer_count) return preferred;
    Index best = preferred;
    double least = s->posted[preferred];
    EACH(option, p->option_at, buyer) {
        best = s->posted[option] < least ? option : best;
        least = min(least, s->posted[option]);
    }
    least = max(least, p->floor);
    if (least * p->tie >= *price) return preferred;
    *price = least;
    return best;
}

static inline double sum_row(const Index *at, const Index *columns, const double *values, Index row) {
    double sum = 0;
    EACH(entry, at, row) sum += values[columns[entry]];
    return sum;
}

static inline void add_load(const Problem *p, double *load, Index option, double rate) {
    EACH(entry, p->cells_at, option) load[p->cells[entry]] += rate;
}
