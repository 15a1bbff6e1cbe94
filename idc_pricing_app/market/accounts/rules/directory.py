"""Every tenant, whether the config or the store has it, and whose each token and port is."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from ....config.changes import Addresses
from ....config.loading import Settings
from ....config.schema import TenantKeys
from ....model.errors import InputError, suggest
from ....model.match import common
from ....model.refusals import Forbidden
from ....model.scope import OPERATOR
from ....model.tenant import StoredTenant, StoredToken, TenantState
from ....model.wiring import TenantPort


class Tenant(NamedTuple):
    name: str
    state: TenantState
    in_config: bool
    keys: TenantKeys
    ports: dict[str, TenantPort]
    """Those that it may see and use. The operator has all of them."""
    tokens: list[StoredToken]

    def require_active(self) -> None:
        if self.state is not TenantState.ACTIVE:
            raise Forbidden(f"the account of {self.name} is {self.state.value}, so it cannot buy")


class Directory:
    def __init__(
        self, settings: Settings, stored: Iterable[StoredTenant], stored_tokens: Iterable[StoredToken]
    ) -> None:
        self._settings = settings
        self.stored = {tenant.name: tenant for tenant in stored}
        in_config = settings.config.tenants

        tokens = {hashed: StoredToken(hashed, name) for name, keys in in_config.items() for hashed in keys.tokens}
        tokens.update((token.hash, token) for token in stored_tokens)
        self.tokens = tokens
        """By hash, revoked ones too."""
        tokens_by_tenant = defaultdict(list)
        for token in tokens.values():
            if not token.revoked:
                tokens_by_tenant[token.tenant].append(token)

        self.ports = dict(settings.wiring.tenant_ports)
        for tenant in self.stored.values():
            if tenant.state is not TenantState.CLOSED:
                for port in self.ports.keys() & tenant.keys.get("ports", ()):
                    self.ports[port] = self.ports[port]._replace(tenant=tenant.name)
        ports_by_tenant: dict[str, dict[str, TenantPort]] = defaultdict(dict)
        for name, own_port in self.ports.items():
            ports_by_tenant[own_port.tenant][name] = own_port

        self.tenants: dict[str, Tenant] = {}
        for name in sorted({*in_config, *self.stored}):
            self.tenants[name] = Tenant(
                name=name,
                state=self._state(name),
                in_config=name in in_config,
                keys=in_config.get(name) or TenantKeys.model_validate(_without_ports(self.stored[name])),
                ports=ports_by_tenant[name],
                tokens=tokens_by_tenant[name],
            )
        self._operator = Tenant(OPERATOR, TenantState.ACTIVE, False, TenantKeys.model_validate({}), self.ports, [])

    def _state(self, name: str) -> TenantState:
        if name not in self.stored:
            return TenantState.ACTIVE
        stored = self.stored[name]
        if stored.in_config and name not in self._settings.config.tenants:
            return TenantState.CLOSED
        return stored.state

    def __getitem__(self, name: str) -> Tenant:
        if name == OPERATOR:
            return self._operator
        if name not in self.tenants:
            raise InputError(f"no tenant is called {name!r}; {suggest(name, self.tenants)}", "tenant")
        return self.tenants[name]

    @property
    def open_tenants(self) -> list[Tenant]:
        return [tenant for tenant in self.tenants.values() if tenant.state is not TenantState.CLOSED]

    def owner_of(self, token_hash: str) -> str | None:
        """Return the tenant that a token lets in."""
        token = self.tokens.get(token_hash)
        if token is None or token.revoked or self.tenants[token.tenant].state is TenantState.CLOSED:
            return None
        return token.tenant

    def addresses(self) -> Addresses:
        return Addresses.of(self._settings)._replace(
            tenants={tenant.name: list(tenant.keys.prefixes) for tenant in self.open_tenants},
            ports={name: [port.site, port.tenant] for name, port in self.ports.items()},
        )

    def check_keys(self, name: str, keys: TenantKeys, ports: Iterable[str]) -> None:
        """Refuse prefixes and ports that a tenant in the store cannot have."""
        site_prefixes = [prefix for site in self._settings.wiring.sites.values() for prefix in site.prefixes]
        if keys.prefixes and not common(keys.prefixes, site_prefixes):
            raise InputError("none of them is in a site", "prefixes")
        for other in self.open_tenants:
            shared = other.name != name and common(keys.prefixes, other.keys.prefixes)
            if shared:
                raise InputError(f"{shared[0]} is {other.name}'s already", "prefixes")
        for port in ports:
            if port not in self.ports:
                raise InputError(f"no port is called {port!r}; {suggest(port, self.ports)}", "ports")
            if self.ports[port].tenant not in (OPERATOR, name):
                raise InputError(f"{port} is {self.ports[port].tenant}'s already", "ports")

    def check_config(self) -> None:
        """Refuse a config that gives a tenant the name, the prefixes or the ports of one in the store."""
        in_config = self._settings.config.tenants
        for name, stored in self.stored.items():
            if name in in_config and not stored.in_config and not self._is_the_same_tenant(name):
                problem = (
                    f"the store has had a tenant called {name}, and this one would see its invoices; "
                    "choose another name, or if it is the same customer, add reopen: true"
                )
                raise InputError(problem, f"tenants.{name}")
            if name not in in_config and self.tenants[name].state is not TenantState.CLOSED:
                self._check_beside_config(stored)

    def _is_the_same_tenant(self, name: str) -> bool:
        keys = self._settings.config.tenants[name]
        own_tokens = {*self.stored[name].keys.get("tokens", ())}
        own_tokens.update(token.hash for token in self.tokens.values() if token.tenant == name and token.made_at)
        return keys.reopen or not own_tokens.isdisjoint(keys.tokens)

    def _check_beside_config(self, stored: StoredTenant) -> None:
        for name, keys in self._settings.config.tenants.items():
            shared = common(keys.prefixes, stored.keys.get("prefixes", ()))
            if shared and self.tenants[name].state is not TenantState.CLOSED:
                raise InputError(f"{shared[0]} is {stored.name}'s, in the store", f"tenants.{name}.prefixes")
        for port in self.ports.keys() & stored.keys.get("ports", ()):
            if self._settings.wiring.tenant_ports[port].tenant != OPERATOR:
                raise InputError(f"the port is {stored.name}'s, in the store", f"ports.{port}.tenant")


def _without_ports(stored: StoredTenant) -> dict[str, object]:
    return {key: value for key, value in stored.keys.items() if key != "ports"}
