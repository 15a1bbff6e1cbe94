"""Users' files, read and written: requests, topologies, YAML, CSV and plots."""

TOPOLOGY_KINDS = "GraphML, GML, node-link JSON, SNDlib, REPETITA, a table of links, or YAML"
