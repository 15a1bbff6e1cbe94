/* The annealing's inner loop: propose a change of prices, weigh it, and keep or undo it. */

#include "kernel.h"

enum { NO_OPTION = -1, VOID_MOVE = -2 };

typedef struct { Index at; double value; } Entry;
typedef struct { Entry *entries; Index count; bool *has; } List; /* which holds nothing twice */
typedef struct { Index option; double price, rate; } Outcome;

/* One thread's work. It may change only the prices whose `task` is its own, so threads share nothing that they write. */
typedef struct {
    Problem p;
    Demand d;
    State s;
    uint64_t random;
    const int32_t *task;
    int32_t own_task;
    List prices, options, buyers, cells; /* what the move under trial touched */
    Outcome *outcomes;
    double *load_change;
    Index *queue, queue_size;
} Mover;

static bool make_list(List *list, int64_t size) {
    list->entries = malloc((size + 1) * sizeof(Entry));
    list->has = calloc(size + 1, sizeof(bool));
    return list->entries && list->has;
}

static inline void note_if(List *list, bool wanted, Index at, double value) {
    list->entries[list->count] = (Entry){at, value};
    list->count += wanted & !list->has[at];
    list->has[at] |= wanted;
}

static inline void clear(List *list) {
    while (list->count) list->has[list->entries[--list->count].at] = false;
}

static bool begin(Mover *m, const Problem *p, const Demand *d, const State *s, uint64_t seed) {
    *m = (Mover){.p = *p, .d = *d, .s = *s, .random = seed | 1};
    m->queue_size = min(12.0 * p->split_count + 1024, 1 << 22);
    m->queue = malloc(m->queue_size * sizeof(Index));
    m->outcomes = malloc((p->buyer_count + 1) * sizeof(Outcome));
    m->load_change = calloc(p->cell_count + 1, sizeof(double));
    return m->queue && m->outcomes && m->load_change && make_list(&m->prices, p->price_count)
        && make_list(&m->options, p->option_count) && make_list(&m->buyers, p->buyer_count)
        && make_list(&m->cells, p->cell_count);
}

static void end(Mover *m) {
    List lists[] = {m->prices, m->options, m->buyers, m->cells};
    for (int n = 0; n < 4; n++) free(lists[n].entries), free(lists[n].has);
    free(m->queue), free(m->outcomes), free(m->load_change);
}

static inline double chance(Mover *m) { return uniform(&m->random); }

/* Returns a random place in one row of a ragged table. */
static inline Index pick(Mover *m, const Index *at, Index row) {
    return at[row] + (Index)(chance(m) * (at[row + 1] - at[row]));
}

static inline bool owns(const Mover *m, Index at) { return !m->task || m->task[at] == m->own_task; }

static inline bool write_price(Mover *m, Index at, double value) {
    if (!owns(m, at)) return false;
    note_if(&m->prices, true, at, m->s.x[at]);
    m->s.x[at] = value;
    return true;
}

static inline void finish_move(Mover *m, bool keep) {
    for (Index n = 0; !keep && n < m->prices.count; n++) m->s.x[m->prices.entries[n].at] = m->prices.entries[n].value;
    clear(&m->prices);
}

/* Pushes other prices the way that one has moved, as far as fairness demands. False if that cannot be done. */
static bool keep_fair(Mover *m, Index first, bool rising) {
    const double *x = m->s.x;
    Index head = 0, tail = 1;
    m->queue[0] = first;
#define PUSH(at, value) do { if (!write_price(m, at, value)) return false; m->queue[tail++] = at; } while (0)
    while (head < tail) {
        Index moved = m->queue[head++];
        EACH(entry, m->p.tied_at, moved) {
            const Index *split = m->p.splits + 3 * (int64_t)m->p.tied[entry];
            Index whole = split[0], left = split[1], right = split[2];
            if (tail + 2 > m->queue_size) return false;
            if (moved != whole) {
                double wanted = rising ? x[moved] : x[left] + x[right];
                if (rising ? wanted > x[whole] : wanted * (1 + 1e-13) < x[whole]) PUSH(whole, wanted);
            } else if (!rising) {
                if (x[left] > x[whole]) PUSH(left, x[whole]);
                if (x[right] > x[whole]) PUSH(right, x[whole]);
            } else if (x[whole] > (x[left] + x[right]) * (1 + 1e-13)) {
                Index part = chance(m) < 0.5 ? left : right;
                PUSH(part, x[whole] - x[left + right - part]);
            }
        }
    }
#undef PUSH
    return true;
}

static inline bool set_price(Mover *m, Index at, double value) {
    bool rising = value > m->s.x[at];
    return write_price(m, at, value) && (!m->p.split_count || keep_fair(m, at, rising));
}

/* Returns one of the options that pay a price. One that is taken, or nearly, is the more likely to matter. */
static inline Index pick_option(Mover *m, Index at) {
    const Problem *p = &m->p;
    Index option = p->options[pick(m, p->options_at, at)];
    for (int tries = 3 * (p->option_count > p->buyer_count); tries; tries--) {
        if (m->s.posted[option] <= 1.25 * m->s.price[p->buyer[option]]) break;
        option = p->options[pick(m, p->options_at, at)];
    }
    return option;
}

/* Returns a promising price for an option: a limit of its bid, its buyer's best, the ceiling, or one nearby. */
static inline double pick_target(Mover *m, Index at, Index option, double log_finest) {
    const Problem *p = &m->p;
    Index buyer = p->buyer[option], row = p->curve[buyer];
    double kind = chance(m), posted = m->s.posted[option];
    if (!m->d.knot_count && chance(m) < 0.3) return posted * (0.85 + 0.3 * chance(m));
    if (kind < 0.04) return posted - m->s.x[at];
    if (kind < 0.12) return p->ceiling;
    if (kind < 0.2) return p->ideal[buyer];
    if (m->d.step_at[row + 1] > m->d.step_at[row] && kind < (m->d.knot_count ? 0.6 : 0.9)) {
        double limit = min(m->d.step_price[pick(m, m->d.step_at, row)], p->ceiling);
        /* Visibly out of the bid's reach, it frees its capacity. */
        return p->cell_count && chance(m) < 0.1 ? limit * 1.002 : limit;
    }
    double reach = clip(posted, p->floor, p->ceiling) * exp(log_finest * chance(m));
    return posted + reach * (2 * chance(m) - 1);
}

/* Often offsets a change on another price, so that some option keeps its own; and so on. */
static inline bool offset(Mover *m, Index at, double change) {
    const Problem *p = &m->p;
    for (int depth = 0; depth < 3 && chance(m) < (p->split_count ? 0.25 : 0.5); depth++) {
        at = p->prices[pick(m, p->prices_at, p->options[pick(m, p->options_at, at)])];
        if (m->prices.has[at] || !owns(m, at)) break;
        change = clip(-change, -m->s.x[at], p->ceiling - m->s.x[at]);
        if (change == 0) break;
        if (!set_price(m, at, m->s.x[at] + change)) return false;
    }
    return true;
}

/* Returns how far an option's price, with the move so far, is below the limit at which its buyer would buy less. */
static inline double slack_of(const Mover *m, Index option) {
    Index buyer = m->p.buyer[option];
    Index step = first_step(&m->d, m->p.curve[buyer], m->s.price[buyer]); /* there is one, since it buys */
    return m->d.step_price[step] - sum_row(m->p.prices_at, m->p.prices, m->s.x, option);
}

/* After a rise, wins back the best of a few buyers that it lost. After a fall, takes what the tightest of a few can
   now spare. Either moves another of that buyer's prices, which calls for the same in turn. */
static inline bool follow_limits(Mover *m, Index at, double change) {
    const Problem *p = &m->p;
    for (int depth = 0; depth < 6 && (!depth || chance(m) < 0.7); depth++) {
        double least = INFINITY, slack = 0, rounding = 1e-11 * p->ceiling;
        Index found = 0;
        for (int tries = 0; tries < 4; tries++) {
            Index option = p->options[pick(m, p->options_at, at)], buyer = p->buyer[option];
            if (m->s.choice[buyer] != option || !m->s.rate[buyer] || p->prices_at[option + 1] - p->prices_at[option] < 2)
                continue;
            double own = slack_of(m, option), rank = change > 0 ? -m->s.rate[buyer] * m->s.price[buyer] : own;
            if ((change > 0 ? own < -rounding : own > rounding) && rank < least) least = rank, slack = own, found = option;
        }
        if (least == INFINITY) break;
        for (int tries = 0; tries < 4; tries++) {
            at = p->prices[pick(m, p->prices_at, found)];
            if (!m->prices.has[at] && m->s.x[at] + slack >= 0) break;
        }
        if (m->prices.has[at] || !owns(m, at)) break;
        change = clip(slack, -m->s.x[at], p->ceiling - m->s.x[at]);
        if (change == 0) break;
        if (!set_price(m, at, m->s.x[at] + change)) return false;
    }
    return true;
}

/* Moves a price so that one option on it lands on a target. Returns the option that its buyer should prefer. */
static inline int64_t propose(Mover *m, Index at, double log_finest) {
    const Problem *p = &m->p;
    const State *s = &m->s;
    Index option = pick_option(m, at), buyer = p->buyer[option];
    double posted = s->posted[option], x = s->x[at], target;
    int64_t preferred = NO_OPTION;
    if (p->option_at[buyer + 1] - p->option_at[buyer] > 1 && chance(m) < 0.4) { /* a tie with another option */
        bool taken = option == s->choice[buyer];
        preferred = taken ? pick(m, p->option_at, buyer) : option;
        target = taken ? min(s->posted[preferred], p->ceiling) : s->price[buyer];
        if (min(posted, p->ceiling) <= target * p->tie && target <= posted * p->tie) return preferred;
    } else {
        target = pick_target(m, at, option, log_finest);
    }
    if (0 < target && target < posted && chance(m) < (target < posted - x ? 0.5 : 0.05)) {
        /* Lowering all of the option's prices together is the way down to a large bid at a low price. */
        EACH(entry, p->prices_at, option) {
            Index other = p->prices[entry];
            if (owns(m, other) && !set_price(m, other, s->x[other] * target / posted)) return VOID_MOVE;
        }
        return preferred;
    }
    double change = clip(target - posted, -x, p->ceiling - x);
    if (fabs(change) <= 1e-12 * posted) return VOID_MOVE;
    if (!set_price(m, at, x + change)) return VOID_MOVE;
    bool on_limits = !m->d.knot_count && !p->split_count && chance(m) < 0.5;
    return (on_limits ? follow_limits(m, at, change) : offset(m, at, change)) ? preferred : VOID_MOVE;
}

static inline void shift_load(Mover *m, Index option, double change) {
    EACH(entry, m->p.cells_at, option) {
        note_if(&m->cells, true, m->p.cells[entry], 0);
        m->load_change[m->p.cells[entry]] += change;
    }
}

/* Returns the fines that the buyers' new outcomes would add. Under `strict`, any new overload is too much. */
static inline double added_fines(Mover *m, List buyers, bool strict) {
    const State *s = &m->s;
    double fines = 0;
    for (Index n = 0; n < buyers.count; n++) {
        Index buyer = buyers.entries[n].at;
        Outcome new = m->outcomes[n];
        if (new.option != s->choice[buyer]) {
            if (s->rate[buyer]) shift_load(m, s->choice[buyer], -s->rate[buyer]);
            if (new.rate) shift_load(m, new.option, new.rate);
        } else if (new.rate != s->rate[buyer]) {
            shift_load(m, new.option, new.rate - s->rate[buyer]);
        }
    }
    for (Index n = 0; n < m->cells.count; n++) {
        Index cell = m->cells.entries[n].at;
        double over = s->load[cell] - m->p.room[cell], worse = max(over + m->load_change[cell], 0) - max(over, 0);
        fines += strict && worse > 0 ? INFINITY : s->fine[cell] * worse;
    }
    return fines;
}

/* Passes the changed prices on to their options, and returns the list of those. */
static inline List repost(const Mover *m) {
    const Problem *p = &m->p;
    List options = m->options;
    for (Index n = 0; n < m->prices.count; n++) {
        Index at = m->prices.entries[n].at;
        double change = m->s.x[at] - m->prices.entries[n].value;
        if (change == 0) continue;
        EACH(entry, p->options_at, at) {
            Index option = p->options[entry];
            note_if(&options, true, option, m->s.posted[option]);
            m->s.posted[option] += change;
        }
    }
    return options;
}

/* Returns the buyers whom some options' new prices concern: they take one, or it now undercuts what they take. */
static inline List concerned(const Mover *m, List options, int64_t preferred) {
    const State *s = &m->s;
    List buyers = m->buyers;
    if (preferred >= 0) note_if(&buyers, true, m->p.buyer[preferred], 0);
    for (Index n = 0; n < options.count; n++) {
        Index option = options.entries[n].at, buyer = m->p.buyer[option];
        bool taken = (option == s->choice[buyer]) & (s->price[buyer] < m->p.ceiling);
        note_if(&buyers, taken | (s->posted[option] < s->price[buyer]), buyer, 0);
    }
    return buyers;
}

/* Keeps what follows from the proposed prices, if they gain at least `least`. */
static inline bool try_move(Mover *m, int64_t preferred, double least, bool strict) {
    const Problem *p = &m->p;
    const State *s = &m->s;
    bool choosy = p->option_count > p->buyer_count; /* otherwise an option's number is its buyer's */
    List options = repost(m), buyers = choosy ? concerned(m, options, preferred) : options;
    double gain = 0;
    for (Index n = 0; n < buyers.count; n++) {
        Index buyer = buyers.entries[n].at;
        Outcome new = {buyer, clip(s->posted[buyer], p->floor, p->ceiling), 0};
        if (choosy) new.option = choose(p, s, buyer, preferred >= 0 && n == 0 ? preferred : s->choice[buyer], &new.price);
        new.rate = p->share[buyer] * demand(&m->d, p->curve[buyer], new.price, p->ceiling);
        gain += new.price * new.rate - s->price[buyer] * s->rate[buyer];
        if (p->pinned[buyer] && (new.price * p->tie < p->ceiling || new.option != s->choice[buyer])) gain = -INFINITY;
        m->outcomes[n] = new;
    }
    if (p->cell_count && (gain >= least || !strict)) gain -= added_fines(m, buyers, strict);

    bool keep = gain >= least;
    for (Index n = 0; n < options.count; n++) {
        options.has[options.entries[n].at] = false;
        if (!keep) s->posted[options.entries[n].at] = options.entries[n].value;
    }
    for (Index n = 0; keep && n < buyers.count; n++) {
        Index buyer = buyers.entries[n].at;
        s->choice[buyer] = m->outcomes[n].option;
        s->price[buyer] = m->outcomes[n].price;
        s->rate[buyer] = m->outcomes[n].rate;
    }
    if (choosy) clear(&buyers);
    for (Index n = 0; n < m->cells.count; n++) {
        Index cell = m->cells.entries[n].at;
        if (keep) s->load[cell] += m->load_change[cell];
        m->load_change[cell] = 0;
    }
    clear(&m->cells);
    return keep;
}

/* The functions below return false if there was no memory. */

/* Tries `rounds` moves on each of some prices, by the Metropolis rule. With a `task` for each price, the given prices
   must all have the same one. */
bool sweep(const Problem *p, const Demand *d, const State *s, uint64_t seed, const Index *prices, int64_t count,
           const int32_t *task, int64_t rounds, double temperature, int64_t strict) {
    Mover m;
    bool ready = begin(&m, p, d, s, seed);
    double log_finest = log(clip(sqrt(temperature) * 0.3, d->knot_count ? 1e-4 : 1e-3, 0.3));
    if (task && count) m.task = task, m.own_task = task[prices[0]];
    for (int64_t first = 0; ready && first < count; first += 64) { /* neighbours share buyers, which stay in cache */
        for (int64_t round = 0; round < rounds; round++) {
            for (int64_t n = first; n < first + 64 && n < count; n++) {
                int64_t preferred = propose(&m, prices[n], log_finest);
                finish_move(&m, preferred != VOID_MOVE
                    && try_move(&m, preferred, temperature * p->heat[prices[n]] * log(1 - chance(&m)), strict));
            }
        }
    }
    end(&m);
    return ready;
}

/* Raises some prices to at least some values, fairly. The rest of the state is left for `refresh`. */
bool lift(const Problem *p, const Demand *d, const State *s, uint64_t seed, const Index *prices, int64_t count,
          const double *values) {
    Mover m;
    bool ready = begin(&m, p, d, s, seed);
    for (int64_t n = 0; ready && n < count; n++)
        if (values[n] > s->x[prices[n]]) finish_move(&m, set_price(&m, prices[n], values[n]));
    end(&m);
    return ready;
}

/* Moves each of some prices a share of the way to its goal, if that loses no revenue and overfills nothing. */
bool drift(const Problem *p, const Demand *d, const State *s, uint64_t seed, const Index *prices, int64_t count,
           const double *goals, double share) {
    Mover m;
    bool ready = begin(&m, p, d, s, seed);
    for (int64_t n = 0; ready && n < count; n++) {
        Index at = prices[n];
        finish_move(&m, set_price(&m, at, s->x[at] + share * (goals[at] - s->x[at])) && try_move(&m, NO_OPTION, 0, true));
    }
    end(&m);
    return ready;
}
