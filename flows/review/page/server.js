// Talking to the server, which holds the review and works out every figure.

import { question } from "./dialogs.js";
import { complain } from "./foot.js";
import { drawBanner } from "./frame.js";
import { draw } from "./main.js";

export const KEY = new URLSearchParams(location.search).get("key");
const POLL_MILLISECONDS = 600;

/** Where the user is. It is kept in the address, so that a reload comes back to it. */
export const look = { tab: "", basis: "paid", average: "volume", latest: 2, sources: "main" };
/** The server's answers so far, each laid over the last. */
export const view = {};
/** Choices that are the page's alone. */
export const options = {
  everywhere: false,
  rolling: false,
  amounts: false,
  fewAverages: null,
  diagnostic: null,
};

export async function post(action, body) {
  let response;
  try {
    response = await fetch(`/api/${action}`, {
      method: "POST",
      headers: { "Content-Type": "application/json", "X-Runoff-Key": KEY },
      body: JSON.stringify(body),
    });
  } catch {
    response = null;
  }
  if (!response || response.status === 401) {
    view.lost = true;
    drawBanner();
    throw new Error("The review is not running.");
  }
  view.lost = false;
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

let queue = Promise.resolve();
let waiting = 0;

/**
 * Calls go one at a time, in order, each from where the user was when it was made. `details` may
 * be a function, which is called when its turn comes. Resolves to the answer, or to null.
 */
export function ask(action, details = {}, onError = complain) {
  const from = { ...look };
  const isPoll = action === "look" && "seen" in details;
  if (!isPoll) document.body.ariaBusy = String(++waiting > 0);
  const turn = async () => {
    try {
      const given = typeof details === "function" ? details() : details;
      const answer = await post(action, { look: from, held: view.facts?.held, ...given });
      if (!isPoll) view.complaint = null;
      Object.assign(view, answer);
      if (answer.look && JSON.stringify(from) === JSON.stringify(look)) {
        look.segment = answer.look.segment;
      }
      draw();
      return answer;
    } catch (error) {
      if (!view.lost) onError(error.message);
      return null;
    } finally {
      if (!isPoll) document.body.ariaBusy = String(--waiting > 0);
    }
  };
  return (queue = queue.then(turn));
}

/** The tab and segment whose table is on the screen, which may lag behind `look`. */
export const shownPlace = {};

/** A figure that looks like a slip is sent again only if the user stands by it. */
export async function submit(details) {
  const given = { segment: shownPlace.segment, ...details };
  const answer = await ask("change", given);
  if (!answer?.question) return answer;
  if (await question(answer.question)) return ask("change", { ...given, sure: true });
  complain(`Not entered. ${answer.question[0]}`);
  return null;
}

export const change = (...edits) => submit({ edits });

/** The same for a kind of change that can be made in all segments at once. */
export const changeWidely = (...edits) => submit({ edits, everywhere: options.everywhere });

export function go(where) {
  if (where.segment && where.segment !== look.segment) options.everywhere = false;
  Object.assign(look, where);
  history.replaceState(null, "", `#${new URLSearchParams(look)}`);
  return ask(where.tab === "publish" ? "runs" : "look");
}

export async function poll() {
  if (!waiting && !document.hidden) await ask("look", { seen: view.version });
  setTimeout(poll, POLL_MILLISECONDS * (view.lost ? 5 : 1));
}
