// Calls to the controller that served this page.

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

export async function call(path, query = {}, { method = "GET", body, key } = {}) {
  const headers = {};
  if (token.get()) headers.Authorization = `Bearer ${encodeURI(token.get())}`;
  if (body) Object.assign(headers, { "Content-Type": "application/json", "Idempotency-Key": key });
  const response = await fetch(`v1/${path}?${new URLSearchParams(query)}`, {
    method,
    headers,
    body: body && JSON.stringify(body),
    signal: AbortSignal.timeout(8000),
  });
  const answer = await response.json();
  if (!response.ok) throw new Refused(response.status, answer);
  return answer;
}
