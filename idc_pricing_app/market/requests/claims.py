"""Two requests cannot both stand if they could take the same packet in the same slot."""

from __future__ import annotations

from ...model.circuit import Circuit
from ...model.refusals import AlreadyTaken
from ...model.request_record import Claim, RequestRecord
from ...model.scope import OPERATOR
from ...store import pending_changes, requests
from ...store.database import Transaction


def rival_claims(tx: Transaction, record: RequestRecord, first: int, last: int) -> list[Claim]:
    """Return the claims of other requests on some of a request's packets, in some slots."""
    nearby = requests.claims(tx, record, first, last) + pending_changes.claims(
        tx, (record.src, record.dst), first, last
    )
    return [claim for claim in nearby if claim.request != record.number and record.match.overlaps(claim.match)]


def require_unclaimed(tx: Transaction, record: RequestRecord, first: int, last: int) -> None:
    rivals = rival_claims(tx, record, first, last)
    if not rivals:
        return
    rival_id = None
    rival = "a request of somebody else"
    if record.tenant in (OPERATOR, rivals[0].tenant):
        rival_id = rivals[0].id
        rival = f"request {rival_id}"
    if isinstance(record.match, Circuit):
        taken = next(endpoint for endpoint in record.match if endpoint in rivals[0].match)
        raise AlreadyTaken(f"circuit: {rival} has {taken} at that time", field="circuit", conflicts_with=rival_id)
    raise AlreadyTaken(
        f"match: {rival} claims some of the same packets in the same slots; give each its own addresses or ports",
        field="match",
        conflicts_with=rival_id,
    )
