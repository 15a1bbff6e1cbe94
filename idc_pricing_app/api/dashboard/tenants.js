// The operator's page of tenants: adding, suspending and closing them, and their tokens.
import { act, call, newKey } from "./api.js";
import { $, button, html, offer, small } from "./draw.js";
import { table } from "./table.js";
import { usageCard } from "./usage.js";
import { money } from "./words.js";

const form = $("add-tenant");
const usage = usageCard("tenant-usage");
const path = ({ name }) => `tenants/${encodeURIComponent(name)}`;

function showToken(name, { token }) {
  $("token-title").textContent = `A token for ${name}`;
  $("token-text").value = token;
  $("token").showModal();
  $("token-text").select();
}
$("token").addEventListener("close", () => ($("token-text").value = ""));

function setState(tenant, state) {
  const warning = `Close ${tenant.name}? Its requests are cancelled, and its tokens revoked.`;
  if (state === "closed" && !confirm(warning)) return;
  act(async () => {
    await call(path(tenant), {}, { method: "PATCH", body: { state } });
    return `${tenant.name} is ${state}.`;
  });
}

function issue(tenant) {
  act(async () => {
    showToken(tenant.name, await call(`${path(tenant)}/tokens`, {}, { method: "POST" }));
    return "";
  });
}

function revoke(tenant, { id }) {
  if (!confirm(`Revoke the token ${id} of ${tenant.name}?`)) return;
  act(async () => {
    await call(`${path(tenant)}/tokens/${id}`, {}, { method: "DELETE" });
    return `The token ${id} is revoked.`;
  });
}

function actions(tenant) {
  const one = (text, action) => button(text, action, `${text} ${tenant.name}`);
  if (tenant.state === "closed") return one("Reopen", () => setState(tenant, "active"));
  const isActive = tenant.state === "active";
  return [
    button("New token", () => issue(tenant), `New token for ${tenant.name}`),
    one(isActive ? "Suspend" : "Resume", () => setState(tenant, isActive ? "suspended" : "active")),
    one("Close", () => setState(tenant, "closed")),
  ];
}

const tokens = (tenant) =>
  tenant.tokens.map((token) => html("div", { class: "token" }, html("code", {}, token.id), button("Revoke", () => revoke(tenant, token), `Revoke ${token.id}`)));

const show = table("tenants", [
  { name: "Name", show: (tenant) => [tenant.name, small(tenant.in_config && "in the config")] },
  { name: "State", show: (tenant) => tenant.state },
  { name: "Prefixes and ports", show: (tenant) => [...tenant.prefixes, ...tenant.ports].join(", ") || "–" },
  { name: "Monthly cap", show: (tenant) => money(tenant.monthly_cap, tenant.currency), sort: (tenant) => tenant.monthly_cap ?? Infinity, number: true },
  { name: "Tokens", show: tokens },
  { name: "", show: actions },
], { empty: "There are no tenants yet.", trouble: (tenant) => tenant.state === "suspended", rows: 10 });

form.addEventListener("submit", (event) => {
  event.preventDefault();
  const text = (name) => form.elements[name].value.trim() || undefined;
  const ports = text("ports")?.split(",").map((port) => port.trim());
  const body = { name: text("name"), prefixes: text("prefixes"), ports, monthly_cap: text("cap"), address: text("address") };
  act(async () => {
    showToken(body.name, await call("tenants", {}, { method: "POST", body, key: newKey() }));
    form.reset();
    return `${body.name} is added.`;
  });
});

export const tenantsPage = {
  title: "Tenants",
  forOperator: true,
  async fetch() {
    const { tenants } = await call("tenants");
    offer($("whose-usage"), tenants.map(({ name }) => name));
    const tenant = $("whose-usage").value;
    return { tenants, carried: tenant ? await usage.fetch("usage", { tenant }) : null };
  },
  draw({ tenants, carried, status }) {
    show(tenants.map((tenant) => ({ ...tenant, currency: status.currency })));
    $("tenant-usage").hidden = !carried;
    if (carried) usage.draw(carried);
  },
};
