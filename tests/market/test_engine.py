import time
from types import SimpleNamespace

from idc_pricing_app.controller import openflow
from idc_pricing_app.controller.engine import Engine
from idc_pricing_app.market.selling.slots import latest_pricings
from idc_pricing_app.market.selling.worker import PricingFailure, Worker
from idc_pricing_app.store.database import Fence
from tests.support import Live, eventually, settings


def test_a_handler_that_raises_ends_nothing(tmp_path, monkeypatch, caplog):
    engine, sent = Engine(settings(database=str(tmp_path / "db"))), []
    switch = SimpleNamespace(
        id=1, xid=0, send_q=None, send=sent.append, ofproto=openflow.ofp, ofproto_parser=openflow.parser
    )
    engine.start()
    try:
        with monkeypatch.context() as patch:
            patch.setattr(openflow, "decode", lambda message: 1 / 0)
            patch.setattr(engine.service.prices, "refresh", lambda: [][0])
            engine.network.post(switch, True)
            engine.network.post(switch, "anything")
            assert eventually(lambda: "ZeroDivisionError" in caplog.text and "IndexError" in caplog.text)
        assert eventually(lambda: "list index out of range" in str(engine.service.status(time.time())["problems"]))
        assert "index" not in str(engine.service.status(time.time(), details=False)["problems"])
        engine.network.post(switch, False)
        assert eventually(lambda: sent and not engine.network.fabric.switches)
        assert eventually(lambda: engine.service.prices.outlook.slot > 0)
    finally:
        engine.stop()


def test_a_clearing_that_the_audit_stops_is_counted_and_no_other_failure_is(tmp_path, monkeypatch):
    failures = [
        PricingFailure("the audit stopped it, say these words"),
        PricingFailure("oversold", stopped_by_audit=True),
    ]
    monkeypatch.setattr(Worker, "wait_until_ready", lambda *_: None)
    monkeypatch.setattr(Worker, "price", lambda *_: failures.pop(0) if failures else PricingFailure("it died"))
    engine = Engine(settings(database=str(tmp_path / "db"), market={"slot_seconds": 1}))
    engine.start()
    try:
        assert eventually(lambda: len(latest_pricings(engine.service.context, 3)) == 3)
        assert engine.service.audit_failures == 1
    finally:
        engine.stop()


def test_a_former_leaders_worker_is_refused_and_says_so_with_no_traceback(tmp_path, capfd):
    live = Live(tmp_path / "db")
    worker = Worker(live.settings)
    try:
        assert "lost the lead" in worker.price(1001, Fence(live.context.database.fence.epoch - 1), 1, 120).reason
    finally:
        worker.stop()
        live.close()
    assert "Traceback" not in capfd.readouterr().err
