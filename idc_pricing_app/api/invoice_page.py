"""An invoice as one page that stands alone, to print or to keep."""

from __future__ import annotations

import base64
import hashlib
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

from flask import render_template

from ..model.clock import time_zone

_STYLE = (Path(__file__).with_name("templates") / "invoice.css").read_text()
STYLE_HASH = f"'sha256-{base64.b64encode(hashlib.sha256(_STYLE.encode()).digest()).decode()}'"
"""What lets the content security policy allow this one inline style."""


def _significant(number: float) -> str:
    """Return enough digits for a line to multiply out to the cent, with no exponent."""
    return f"{Decimal(f'{number:.9g}'):,f}"


def invoice_page(invoice: dict[str, Any]) -> str:
    def local(time: str) -> str:
        moment = datetime.fromisoformat(f"{time[:19]}+00:00").astimezone(time_zone(invoice["zone"]))
        return f"{moment:%Y-%m-%d %H:%M:%S}".removesuffix(":00")

    return render_template("invoice.html", invoice=invoice, style=_STYLE, significant=_significant, local=local)
