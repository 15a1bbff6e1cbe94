"""idc-pricing quote"""

from . import options as o
from .terminal import in_currency, local_time, print_json, print_table


def quote(
    src: o.Src,
    dst: o.Dst,
    rate: o.Rate = None,
    start: o.Start = None,
    duration: o.Duration = None,
    until: o.Until = None,
    slots: o.Slots = None,
    deadline: o.Deadline = None,
    routes: o.Routes = None,
    max_hops: o.MaxHops = None,
    url: o.Url = o.LOCAL,
    token: o.Token = None,
    as_json: o.AsJson = False,
) -> None:
    client = o.connect(url, token)
    times = o.when(client, start=start, until=until, deadline=deadline)
    found = client.quote(src, dst, rate=rate, duration=duration, slots=slots, routes=routes, max_hops=max_hops, **times)
    if as_json:
        print_json(found)
        return
    cells = {
        "route": " → ".join(found["route"]),
        "time": local_time(found["starts_at"], found["ends_at"]),
        "unit price": found["unit_price"],
        "per GB": found["price_per_gb"],
        in_currency("total", found["currency"]): found["total"],
        "Mbit/s left": "any" if found["available_mbps"] is None else found["available_mbps"],
    }
    print_table(list(cells), [list(cells.values())])
    if found["note"]:
        print(found["note"])
    elif rate and found["total"] is None:
        print("There is not room for that rate.")
    else:
        print(
            f"This price is firm until {local_time(found['valid_until'])}."
            if found["firm"]
            else "This price is not firm."
        )
