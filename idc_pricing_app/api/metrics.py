"""Prometheus metrics, worked out when they are asked for."""

from __future__ import annotations

import time
from collections.abc import Iterator
from functools import cache

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ..model.refusals import Unavailable
from .service import Service


class Metrics(Collector):
    def __init__(self, service: Service) -> None:
        self._service = service
        self.registry = CollectorRegistry()
        self.registry.register(self)
        ProcessCollector(registry=self.registry)
        labels = ["route", "method", "status"]
        calls = Histogram("idc_http_request_seconds", "Time to answer a call", labels, registry=self.registry)
        self.calls_of = cache(calls.labels)

    def collect(self) -> Iterator[Metric]:
        service = self._service
        now = time.time()
        status = service.status(now)
        fabric = service.fabric()
        last = status["last_clearing"] or {}
        accounts = list(fabric.accounts.values())
        running = [account for account in accounts if account.contract.begins <= now < account.contract.ends]
        for name, meaning, value in (
            ("leader", "1 if this controller leads", status["role"] == "leader"),
            ("store_up", "1 if the database answers", status["store"] != "down"),
            ("store_writable", "1 if the last write to the database succeeded", status["store"] == "up"),
            ("switches_expected", "Switches in the config", status["switches"]["expected"]),
            ("links_down", "Linked pairs that carry nothing", len(fabric.links.failures.down)),
            ("slot", "The running slot", status["slot"]),
            ("problems", "Entries under problems in the status", len(status["problems"])),
            ("switches_connected", "Switches that are connected", status["switches"]["connected"]),
            ("switches_in_sync", "Switches that hold just what they should", status["switches"]["in_sync"]),
            ("contracts_running", "Contracts in their slots", len(running)),
            ("contracts_unserved", "Running contracts that are not being served", sum(not a.serving for a in running)),
            ("clearing_slot", "The last slot cleared", last.get("slot")),
            ("clearing_seconds", "How long the last clearing took", last.get("seconds")),
            ("clearing_requests", "Open requests at the last clearing", last.get("requests")),
            ("clearing_revenue", "The last clearing's revenue over the horizon", last.get("revenue")),
            ("clearing_upper_bound", "The bound on that revenue", last.get("upper_bound")),
            ("clearing_fallback", "1 if the last slot was sold at an earlier tariff", last.get("fallback")),
        ):
            if value is not None:
                yield GaugeMetricFamily(f"idc_{name}", meaning, value)
        yield CounterMetricFamily("idc_packet_ins", "Packets that switches sent up", fabric.edge.packet_ins)
        yield CounterMetricFamily(
            "idc_audit_failures", "Clearings and sales that the audit stopped", service.audit_failures
        )
        changes = CounterMetricFamily(
            "idc_switch_changes", "Rule, group and meter changes on this connection", labels=["site"]
        )
        for site, switch in list(fabric.switches.items()):
            changes.add_metric([site], switch.changes_sent)
        yield changes
        try:
            links = [] if status["store"] == "down" else service.links(now)
        except Unavailable:
            links = []
        for field, name in (
            ("price", "price"),
            ("load_sold", "sold_mbps"),
            ("load_measured", "measured_mbps"),
            ("loss", "loss"),
            ("largest_frame_bytes", "largest_frame_bytes"),
        ):
            family = GaugeMetricFamily(f"idc_link_{name}", f"{field} as in /v1/links", labels=["src", "dst"])
            for link in links:
                if link[field] is not None:
                    family.add_metric([link["src"], link["dst"]], link[field])
            yield family
