/* What the buyers do at some prices. */

#include "kernel.h"

const uint32_t checksum = CHECKSUM; /* of the sources, so that a library that is out of date is noticed */

/* Works out the rest of the state from prices and choices, free of drift. Returns the revenue. */
double refresh(const Problem *p, const Demand *d, const State *s) {
    double revenue = 0;
    for (Index option = 0; option < p->option_count; option++)
        s->posted[option] = sum_row(p->prices_at, p->prices, s->x, option);
    for (Index cell = 0; cell < p->cell_count; cell++) s->load[cell] = 0;
    for (Index buyer = 0; buyer < p->buyer_count; buyer++) {
        s->choice[buyer] = choose(p, s, buyer, s->choice[buyer], &s->price[buyer]);
        s->rate[buyer] = p->share[buyer] * demand(d, p->curve[buyer], s->price[buyer], p->ceiling);
        revenue += s->price[buyer] * s->rate[buyer];
        add_load(p, s->load, s->choice[buyer], s->rate[buyer]);
    }
    return revenue;
}

static bool is_crowded(const Problem *p, const State *s, Index option) {
    EACH(entry, p->cells_at, option) if (s->load[p->cells[entry]] > p->room[p->cells[entry]]) return true;
    return false;
}

/* Moves buyers among their tied options: to those that overfill least, and then to the emptiest. */
void spread(const Problem *p, const State *s, int64_t crowded_only) {
    for (int round = 0; round < (crowded_only ? 1 : 8); round++) {
        for (Index buyer = 0; buyer < p->buyer_count; buyer++) {
            double rate = s->rate[buyer], least = INFINITY;
            if (p->option_at[buyer + 1] - p->option_at[buyer] == 1 || rate == 0 || p->pinned[buyer]) continue;
            if (crowded_only && !is_crowded(p, s, s->choice[buyer])) continue;
            add_load(p, s->load, s->choice[buyer], -rate);
            EACH(option, p->option_at, buyer) {
                if (min(s->posted[option], p->ceiling) > s->price[buyer] * p->tie) continue;
                double cost = 0;
                EACH(entry, p->cells_at, option) {
                    double load = s->load[p->cells[entry]] + rate, room = p->room[p->cells[entry]];
                    double full = load / (room + rate);
                    cost += 1e3 * clip((load - room) / rate, 0, 1) + full * full * full;
                }
                if (cost < least) s->choice[buyer] = option, least = cost;
            }
            add_load(p, s->load, s->choice[buyer], rate);
        }
    }
}
