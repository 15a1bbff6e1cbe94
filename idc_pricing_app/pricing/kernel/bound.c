/* The loops of the Lagrangian bound, which bounds/lagrangian.py explains. */

#include "kernel.h"

/* Gives each row's concave envelope of (rate, revenue), from selling nothing up to its best. */
void hulls(const Demand *d, double floor, double ceiling, int64_t knot_count, int64_t *at, double *rates, double *revenues) {
    int64_t top = at[0] = 0;
    for (int64_t row = 0; row < d->rows; row++) {
        const double *smooth = d->smooth + row * d->knot_count, *knots = d->knots;
        int64_t first = d->step_at[row], end = d->step_at[row + 1], step = end, knot = knot_count - 2;
        rates[top] = revenues[top] = 0;
        top++;
        for (double price = ceiling;;) { /* down through every price where the curve bends or jumps */
            while (step > first && d->step_price[step - 1] * d->step_slack >= price) step--;
            while (knot > 0 && knots[knot] >= price) knot--;
            double rate = step < end ? d->step_rate[step] : 0, bulge = 0;
            if (d->knot_count) {
                double width = knots[knot + 1] - knots[knot], fall = smooth[knot] - smooth[knot + 1];
                rate += smooth[knot] - fall * (price - knots[knot]) / width;
                /* Between knots revenue is a parabola, above its chord by at most a quarter of this. */
                bulge = fall * width;
                if (knot + 2 < knot_count)
                    bulge = max(bulge, (smooth[knot + 1] - smooth[knot + 2]) * (knots[knot + 2] - knots[knot + 1]));
            }
            double revenue = price * rate + bulge / 4;
            if (revenue > revenues[top - 1]) {
                while (top - at[row] > 1 && (revenues[top - 1] - revenues[top - 2]) * (rate - rates[top - 1])
                                                <= (revenue - revenues[top - 1]) * (rates[top - 1] - rates[top - 2]))
                    top--;
                rates[top] = rate;
                revenues[top++] = revenue;
            }
            if (price <= floor) break;
            price = d->knot_count && knots[knot] < price ? max(floor, knots[knot]) : floor; /* the first may round up */
            if (step > first) price = max(price, d->step_price[step - 1] * d->step_slack);
        }
        at[row + 1] = top;
    }
}

/* Returns the bundles' best revenues net of some tolls, and adds their loads. `vertex` is each one's place on its hull. */
double net_revenue(int64_t bundles, const Index *option_at, const Index *cells_at, const Index *cells, const double *tolls,
                   const int64_t *at, const double *rates, const double *revenues, int64_t *vertex, double *load) {
    double sum = 0;
    for (int64_t bundle = 0; bundle < bundles; bundle++) {
        double toll = INFINITY;
        Index taken = 0;
        EACH(option, option_at, bundle) {
            double own = sum_row(cells_at, cells, tolls, option);
            if (own < toll) toll = own, taken = option;
        }
        int64_t v = vertex[bundle];
        while (v > at[bundle] && revenues[v] - revenues[v - 1] < toll * (rates[v] - rates[v - 1])) v--;
        while (v + 1 < at[bundle + 1] && revenues[v + 1] - revenues[v] > toll * (rates[v + 1] - rates[v])) v++;
        vertex[bundle] = v;
        sum += revenues[v] - toll * rates[v];
        EACH(entry, cells_at, taken) load[cells[entry]] += rates[v];
    }
    return sum;
}
