// Calls to the server, with the token. Addresses are relative, so the dashboard works under a proxy's prefix.
import { el } from "./dom.js";

const TOKEN = "nextfreq-token";
const RANK = { reader: 0, worker: 1, admin: 2 };
// A half-open connection must not stop the polling for good.
const POLL_TIMEOUT_MS = 60_000;
// Time for the browser to start saving a download.
const BLOB_LIFE_MS = 60_000;

export class ApiError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** The token lasts as long as the tab. */
export function setToken(token) {
  if (token) sessionStorage.setItem(TOKEN, token);
  else sessionStorage.removeItem(TOKEN);
}

export function may(identity, role) {
  return RANK[identity.role] >= RANK[role];
}

async function send(method, path, { query = {}, body, signal } = {}) {
  const pairs = Object.entries(query).flatMap(([name, values]) => [values ?? []].flat().map((value) => [name, value]));
  const token = sessionStorage.getItem(TOKEN);
  let response;
  try {
    response = await fetch(`v1/${path}${pairs.length ? "?" : ""}${new URLSearchParams(pairs)}`, {
      method,
      headers: token ? { Authorization: `Bearer ${token}` } : {},
      body: body instanceof Blob ? body : JSON.stringify(body),
      cache: "no-store",
      signal,
    });
  } catch {
    throw new ApiError(0, "The server does not answer.");
  }
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new ApiError(response.status, problem.detail ?? `The server answered ${response.status}.`);
}

export async function call(method, path, body, query) {
  return (await send(method, path, { body, query })).json();
}

export async function get(path, query) {
  return (await send("GET", path, { query, signal: AbortSignal.timeout(POLL_TIMEOUT_MS) })).json();
}

/** A link cannot carry the token, so the file is fetched first. Returns its name and the server's note. */
export async function download(path, query) {
  const response = await send("GET", path, { query });
  const name = decodeURIComponent(response.headers.get("Content-Disposition").split("filename*=UTF-8''").pop());
  const href = URL.createObjectURL(await response.blob());
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), BLOB_LIFE_MS);
  return { name, note: response.headers.get("X-Nextfreq-Note") };
}
