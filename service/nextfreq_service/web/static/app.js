// Signing in, and choosing the page by the address.
import { get, setToken } from "./api.js";
import { button, card, el, fill, hint } from "./dom.js";
import { form, textField } from "./forms.js";
import { showList } from "./list.js";
import { showSession } from "./session.js";

const main = document.querySelector("main");
let current = new AbortController();

function showNarrow(title, ...content) {
  fill(main, el("div.narrow", {}, card(title, content)));
}

function showSignIn() {
  fill(document.getElementById("identity"));
  const help = "An administrator makes one with “nextfreq tokens create”. It is kept until this tab closes.";
  const field = textField("Token", "token", { type: "password", required: true, help });
  showNarrow("Sign in", form(field, "Sign in", async ({ token }) => {
    if (!/^[ -~]+$/.test(token.value.trim())) throw new Error("This holds characters that no token has.");
    setToken(token.value.trim());
    try {
      await get("whoami");
    } catch (error) {
      setToken(null);
      throw error;
    }
    showPage();
  }));
  field.querySelector("input").focus();
}

function signOut() {
  setToken(null);
  showPage();
}

async function showPage() {
  current.abort();
  current = new AbortController();
  const { signal } = current;
  try {
    const identity = await get("whoami");
    if (signal.aborted) return;
    const who = `${identity.token_name} (${identity.role})`;
    fill(document.getElementById("identity"), identity.token_name !== null && [who, button("Sign out", signOut, "link")]);
    const key = location.hash.match(/^#\/sessions\/([^/?#\\]+)$/)?.[1];
    await (key ? showSession(main, key, identity, signal) : showList(main, identity, signal));
  } catch (error) {
    if (signal.aborted) return;
    if (error.status === 401) {
      setToken(null);
      showSignIn();
    } else {
      showNarrow("This page cannot be shown", hint(error.message), el("div.buttons", {}, button("Try again", showPage)));
    }
  }
}

addEventListener("hashchange", showPage);
addEventListener("unauthorized", showPage);
showPage();
