// Calls to the controller that served this page, and what the user is told of them.
import { $ } from "./draw.js";

export class Refused extends Error {
  constructor(status, problem) {
    super(problem.detail);
    this.status = status;
  }
}

export const token = {
  get: () => sessionStorage.getItem("token"),
  set: (value) => sessionStorage.setItem("token", value),
  forget: () => sessionStorage.removeItem("token"),
};

export async function send(path, query = {}, { method = "GET", body, key, seconds = method === "GET" ? 8 : 30 } = {}) {
  const headers = {}, given = Object.entries(query).filter(([, value]) => value !== undefined);
  if (token.get()) headers.Authorization = `Bearer ${encodeURI(token.get())}`;
  if (body) headers["Content-Type"] = "application/json";
  if (key) headers["Idempotency-Key"] = key;
  const response = await fetch(`v1/${path}?${new URLSearchParams(given)}`, {
    method,
    headers,
    body: body && JSON.stringify(body),
    signal: AbortSignal.timeout(1000 * seconds),
  });
  if (!response.ok) throw new Refused(response.status, await response.json());
  return response;
}

export const newKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

export const call = async (...what) => (await send(...what)).json();

// Does what the user asked for, shows the sentence that it returns, and has the page read the market again.
export async function act(work) {
  const answer = $("answer");
  [answer.textContent, answer.className] = ["…", ""];
  try {
    answer.textContent = await work();
  } catch (error) {
    answer.textContent = error instanceof Refused ? `Refused: ${error.message}` : "The controller did not answer. It is safe to try again.";
    answer.className = "refused";
  }
  dispatchEvent(new Event("refresh"));
}
