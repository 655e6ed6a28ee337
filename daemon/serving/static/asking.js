// Asking the page's server.

import { find } from "./dom.js";

const GIVE_UP_MS = 15000;
const RETRY_MS = 300;

// Asks again and again while the page is in view. Returns a function that asks at once.
export function poll(address, everyMs, show) {
  let timer, turn = 0;
  const ask = async () => {
    clearTimeout(timer);
    const mine = ++turn;
    let waitMs = everyMs;
    try {
      if (document.hidden || !address()) return;
      const response = await fetch(`data/${address()}`, { signal: AbortSignal.timeout(GIVE_UP_MS) }).catch(() => null);
      const answer = response?.status === 200 && (await response.json().catch(() => null));
      if (!answer) waitMs = response?.status === 204 ? RETRY_MS : Math.min(everyMs, 3000);
      else if (mine === turn) show(answer);
    } finally {
      if (mine === turn) timer = setTimeout(ask, waitMs);
    }
  };
  document.addEventListener("visibilitychange", ask);
  return ask;
}

// Asks once. A failure is thrown as an Error whose message is fit to show.
export const get = (name, query = {}) => answer(`data/${name}?${new URLSearchParams(query)}`, {});

export const post = (name, fields = {}) =>
  answer(`data/${name}`, {
    method: "POST",
    headers: { "X-Token": find("meta[name=token]").content },
    body: new URLSearchParams(fields),
    keepalive: true,
  });

async function answer(address, options) {
  for (;;) {
    const response = await fetch(address, { ...options, signal: AbortSignal.timeout(2 * GIVE_UP_MS) }).catch(() => null);
    if (!response) throw new Error("The page's server does not answer.");
    if (!response.ok) throw new Error((await response.text()).trim());
    if (response.status !== 204) return response.json();
    await new Promise((resume) => setTimeout(resume, RETRY_MS)); // it is busy with another visitor's answer
  }
}
