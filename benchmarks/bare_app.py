"""The peer for installing contracts: an os-ken app that sends meters and rules in a plain loop, and prints the time."""

from __future__ import annotations

import os
import sys
import time
from typing import Any

from os_ken import cfg
from os_ken.base.app_manager import AppManager, OSKenApp
from os_ken.controller import controller, ofp_event  # noqa: F401 - the first registers the listening options
from os_ken.controller.handler import MAIN_DISPATCHER, set_ev_cls
from os_ken.ofproto import ofproto_v1_3 as ofp
from os_ken.ofproto import ofproto_v1_3_parser as parser

SWITCHES, PAIRS = map(int, sys.argv[1:3])


class Bare(OSKenApp):
    OFP_VERSIONS = [ofp.OFP_VERSION]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.datapaths: list[Any] = []

    @set_ev_cls(ofp_event.EventOFPStateChange, MAIN_DISPATCHER)
    def connected(self, event: Any) -> None:
        self.datapaths.append(event.datapath)
        if len(self.datapaths) < SWITCHES:
            return
        self.began = time.perf_counter()
        for n in range(1, PAIRS + 1):
            datapath = self.datapaths[n % SWITCHES]
            bands = [parser.OFPMeterBandDrop(1000, 300)]
            datapath.send_msg(parser.OFPMeterMod(datapath, ofp.OFPMC_ADD, ofp.OFPMF_KBPS | ofp.OFPMF_BURST, n, bands))
            sites = {"ipv4_src": ("10.0.1.0", "255.255.255.0"), "ipv4_dst": ("10.0.2.0", "255.255.255.0")}
            match = parser.OFPMatch(eth_type=0x800, ip_proto=6, tcp_dst=n, **sites)
            forward = parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, [parser.OFPActionOutput(2)])
            instructions = [parser.OFPInstructionMeter(n), forward]
            datapath.send_msg(parser.OFPFlowMod(datapath, match=match, instructions=instructions))
        for datapath in self.datapaths:
            datapath.send_barrier()

    @set_ev_cls(ofp_event.EventOFPBarrierReply, MAIN_DISPATCHER)
    def confirmed(self, event: Any) -> None:
        self.datapaths.remove(event.msg.datapath)
        if not self.datapaths:
            print(time.perf_counter() - self.began, flush=True)
            os._exit(0)


if __name__ == "__main__":
    cfg.CONF.set_default("ofp_listen_host", "127.0.0.1")
    cfg.CONF.set_default("ofp_tcp_listen_port", 6653)
    AppManager.run_apps(["benchmarks.bare_app"])
