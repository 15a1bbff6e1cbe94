"""What the routes for tenants, tokens and credits take and answer."""

from typing import Annotated, Literal, Optional, Union

from pydantic import AfterValidator, BaseModel, Field

from .inputs import Body, Money, Month, Name, Text

_State = Literal["active", "suspended", "closed"]
_Word = Annotated[str, Field(max_length=2000)]
_Words = Union[Annotated[list[_Word], Field(max_length=1000)], _Word]


def _plain_name(name: str) -> str:
    if name != name.strip() or "/" in name or name in (".", ".."):
        raise ValueError("must have no /, no space at either end, and more than dots")
    return name


class WebhookBody(Body):
    url: _Word
    secret: _Words = Field(description="Or two, while one replaces the other")


class _TenantKeys(Body):
    prefixes: Optional[_Words] = None
    ports: Optional[list[Name]] = Field(None, description="Ports that the config gives to no tenant", max_length=1000)
    monthly_cap: Optional[Money] = None
    address: Optional[_Words] = Field(None, description="For its invoices: a text, or a list of lines")
    webhook: Optional[WebhookBody] = None


class TenantBody(_TenantKeys):
    name: Annotated[Name, AfterValidator(_plain_name)]
    tokens: Optional[_Words] = Field(None, description="Hashes of further tokens, as in the config")


class TenantChangeBody(_TenantKeys):
    state: Optional[_State] = None


class CreditBody(Body):
    tenant: Name
    amount: Money
    reason: Text
    period: Optional[Month] = Field(None, description="The month whose invoice takes it. Default: the running one")


class TenantPath(BaseModel):
    name: Name


class TokenPath(TenantPath):
    id: Name


class Token(BaseModel):
    id: str = Field(description="The first 12 digits of its hash")
    made_at: Optional[str] = Field(description="Null for one in the config")


class Tenant(BaseModel):
    name: str
    state: _State
    in_config: bool
    prefixes: list[str]
    ports: list[str]
    monthly_cap: Optional[float]
    address: Optional[str]
    webhook_host: Optional[str]
    tokens: list[Token]


class Tenants(BaseModel):
    tenants: list[Tenant]


class _Secret(BaseModel):
    token_id: str
    token: Optional[str] = Field(description="Null in the answer to a repeated call")


class NewTenant(Tenant, _Secret):
    pass


class TokenName(BaseModel):
    tenant: str
    token_id: str


class NewToken(TokenName, _Secret):
    pass


class Credit(BaseModel):
    tenant: str
    amount: float
    currency: Optional[str]
    reason: str
    invoice: str = Field(description="The number of the invoice that counts it")
