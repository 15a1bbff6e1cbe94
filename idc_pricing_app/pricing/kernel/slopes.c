/* The slope of revenue once it is blurred, so that all prices can move together. docs/method.md explains why. */

#include "kernel.h"

/* Returns a buyer's demand at a price, with each step spread over `blur` times its limit, and gives its slope. */
static inline double blurred_demand(const Problem *p, const Demand *d, Index row, double price, double blur, double *slope) {
    double rate = 0;
    *slope = 0;
    if (d->knot_count) rate = smooth_demand(d, row, clip(price, p->floor, p->ceiling), p->ceiling, slope);
    EACH(step, d->step_at, row) {
        double drop = d->step_rate[step] - (step + 1 < step_end ? d->step_rate[step + 1] : 0);
        double steepness = 1 / (max(d->step_price[step], p->floor) * blur);
        double buys = 1 / (1 + expf(clip((price - d->step_price[step]) * steepness, -30, 30)));
        rate += drop * buys;
        *slope -= drop * buys * (1 - buys) * steepness;
    }
    return rate;
}

/* Gives the slope of revenue less tolls by each option's price, and each option's load.
   A buyer spreads over the options that cost within about `spread` times its cheapest. Tolls are the state's fines. */
void slopes(const Problem *p, const Demand *d, const State *s, double blur, double spread, double *slope, double *load) {
    for (Index buyer = 0; buyer < p->buyer_count; buyer++) {
        double price = INFINITY, weights = 0, toll = 0, fall;
        EACH(option, p->option_at, buyer) {
            s->posted[option] = sum_row(p->prices_at, p->prices, s->x, option);
            price = min(price, s->posted[option]);
        }
        double sharpness = 1 / (spread * (price + p->floor));
        EACH(option, p->option_at, buyer) {
            load[option] = s->posted[option] == price ? 1 : expf(max((price - s->posted[option]) * sharpness, -30));
            slope[option] = sum_row(p->cells_at, p->cells, s->fine, option);
            weights += load[option];
            toll += load[option] * slope[option];
        }
        toll /= weights;
        double paid = min(price, p->ceiling), rate = blurred_demand(p, d, p->curve[buyer], paid, blur, &fall);
        double own = price < p->ceiling ? rate + (paid - toll) * fall : 0, scale = p->share[buyer] / weights;
        EACH(option, p->option_at, buyer) {
            slope[option] = scale * load[option] * (own + rate * (slope[option] - toll) * sharpness);
            load[option] *= scale * rate;
        }
    }
}
