// What stands around every view: the tabs, and the segment's figures.

import { button, el, present } from "../../../tasks/publish/page/kit/elements.js";
import {
  counted,
  day,
  fixed,
  monthLabel,
  monthNumber,
  NONE,
  ordinal,
  periodLabel,
  roughly,
} from "../../../tasks/publish/page/kit/format.js";
import { byId } from "./cells.js";
import { draw } from "./main.js";
import { ask, go, options, view } from "./server.js";

export const TABS = {
  overview: "Overview",
  development: "Development",
  picks: "Picks",
  reserves: "Reserves",
  diagnostics: "Diagnostics",
  judgement: "Judgement",
  publish: "Sign-off",
};
export const STATUSES = {
  waiting: ["Not yet fitted", "The models have not been fitted to this segment yet."],
  stale: ["Stale", "This is the blend before your last selections. It is being fitted again."],
  provisional: ["Provisional", "Some segments are not up to date yet."],
  failed: ["Failed", "The blend could not be worked out."],
};

export const money = (value) => fixed(view.totals.decimals)(value);
export const signed = (value, places = view.totals.decimals) =>
  fixed(places, { signDisplay: "exceptZero" })(value);
export const originName = (iso) => periodLabel(monthNumber(iso), view.facts.origin_months);
export const isSplit = () =>
  view.state.segments.filter(([, of]) => of === view.totals.segment).length > 1;
export const fill = (id, ...parts) => byId(id).replaceChildren(...present(parts));

export const drawn = new Map();

/** Draws only when what is shown has changed, so that nothing moves under the pointer. */
export function redraw(id, shown, parts) {
  const text = JSON.stringify(shown);
  if (drawn.get(id) === text) return false;
  drawn.set(id, text);
  fill(id, parts());
  return true;
}

export function statusBadge(status) {
  const [text, title] = STATUSES[status] ?? [];
  return text && el(`span.badge.${status === "failed" ? "critical" : "data"}`, { title }, text);
}

export function toggle(text, checked, onchange, title = "") {
  const box = el("input", { type: "checkbox", checked, onchange: () => onchange(box.checked) });
  return el("label.toggle", { title }, box, text);
}

export function setOption(name, value) {
  options[name] = value;
  draw();
}

export const optionToggle = (name, text, title) =>
  toggle(text, options[name], (value) => setOption(name, value), title);

/** Buttons of which one is down. `names` are by value. */
export function chooser(names, chosen, choose) {
  const one = ([value, name]) =>
    el(
      "button",
      { type: "button", ariaPressed: value === chosen, onclick: () => choose(value) },
      name,
    );
  return el("span.chooser", {}, Object.entries(names).map(one));
}

export const everywhereToggle = (what) =>
  view.state.wholes > 1 &&
  optionToggle(
    "everywhere",
    "For all segments",
    `Write ${what} for every segment, not this one alone`,
  );

export function drawTop() {
  const { segments, changes, valuation } = view.state;
  redraw("segment", segments, () => segments.map(([name]) => el("option", { value: name }, name)));
  if (document.activeElement !== byId("segment")) byId("segment").value = view.look.segment;
  byId("choosing").hidden = segments.length < 2;
  const tab = ([code, name]) =>
    el(
      "button",
      {
        type: "button",
        ariaCurrent: code === view.look.tab ? "page" : null,
        onclick: () => go({ tab: code }),
      },
      name,
    );
  redraw("tabs", view.look.tab, () => Object.entries(TABS).map(tab));
  byId("valuation").textContent = `At ${day(valuation)}`;
  const unsaved = changes.filter((one) => !one.problem).length;
  byId("save").textContent = unsaved ? `Save ${counted(unsaved, "change")}` : "Saved";
  byId("save").disabled = !unsaved;
  byId("publish").disabled = Boolean(view.publication?.running);
  byId("publish").textContent = view.publication?.running
    ? `Publishing ${Math.round(view.publication.percent)}%`
    : "Publish";
}

export function drawBanner() {
  const { lost, outdated, state } = view;
  const aside = state?.changes.filter((one) => one.problem).length;
  redraw("banner", [lost, outdated, state?.notice, aside], () => {
    if (lost)
      return "The review has ended. Your work is kept: start runoff review, and open its new address.";
    if (outdated) {
      return [
        `${state.file} has been changed elsewhere, and will not be overwritten. `,
        button("button.link", "Load it, and make my changes on top", () => ask("reload")),
      ];
    }
    return [
      state?.notice,
      aside > 0 && ` ${counted(aside, "change")} can no longer be made: see Judgement.`,
    ];
  });
}

/** In a month that is rolled forward. */
export function drawHeld() {
  const { rolled_from: review, roll_method: method } = view.state;
  const ofBook = ["overview", "publish"].includes(view.look.tab);
  const [since, fresh] = ofBook ? [review] : [view.totals.held, view.totals.fresh];
  const how = method === "hold_ultimates" ? "Ultimates are held" : "IBNR is released as expected";
  redraw(
    "held",
    [since, method, fresh],
    () =>
      since && [
        el("b", {}, `${how} from the review of ${day(since)}.`),
        " A pick made now overrules that; a selection alone does not.",
        fresh != null && ` Estimated afresh, its origins would move by ${signed(fresh)}.`,
      ],
  );
}

export function figureOf(name, term, value, ...notes) {
  const shown = el("b", {}, value);
  shown.dataset.figure = name;
  return el("div", {}, el("dt", {}, term), el("dd", {}, shown, el("small", {}, notes)));
}

export function drawStrip() {
  const { totals, state, points } = view;
  const hidden = ["overview", "publish"].includes(view.look.tab);
  byId("strip").hidden = hidden;
  if (hidden) return;
  const { status, reserve, blend, distance, percentile, movement } = totals;
  const urgent = points.filter((point) => point.severity !== "note");
  redraw("strip", [totals, view.look.segment, view.part_reserve, urgent], () => [
    el(
      "dl",
      { className: `${status} ${totals.lags ? "lags" : ""}` },
      !totals.lacks_paid &&
        figureOf(
          "reserve",
          isSplit() ? `Reserve of all of ${totals.segment}` : "Reserve",
          money(reserve),
          totals.currency,
        ),
      totals.incurred != null && figureOf("ibnr", "IBNR", money(totals.ibnr)),
      totals.reinsured && !totals.lacks_paid && figureOf("net", "Net reserve", money(totals.net)),
      figureOf(
        "ultimate",
        "Ultimate",
        money(totals.ultimate),
        totals.lacks_paid &&
          "Without paid there is no blend. The incurred chain ladder is published, unless you pick.",
      ),
      isSplit() &&
        !totals.lacks_paid &&
        figureOf(
          "part",
          "This part’s reserve",
          money(view.part_reserve),
          PART_SIGNS[view.facts.sign],
        ),
      !totals.lacks_paid && [
        figureOf(
          "blend",
          ["Blend and its 90% range ", statusBadge(status)],
          money(blend),
          blend != null && `${rough(totals.low)} to ${rough(totals.high)}`,
        ),
        figureOf(
          "distance",
          "Against the blend",
          totals.picked ? signed(distance) : NONE,
          totals.picked
            ? percentile != null && `${ordinal(percentile)} percentile`
            : blend != null && "the blend is published",
        ),
      ],
      state.previous &&
        figureOf(
          "movement",
          `Ultimates since ${monthLabel(monthNumber(state.previous.valuation))}`,
          signed(movement),
        ),
    ),
    urgent.length > 0 &&
      el(
        "button.badge.warning",
        {
          type: "button",
          title: urgent.map((p) => p.message).join("\n"),
          onclick: () => go({ tab: "judgement" }),
        },
        `${urgent.length} to look at`,
      ),
    toggle(
      totals.reviewed === "changed" ? "Changed since reviewed" : "Reviewed",
      totals.reviewed === "yes",
      (reviewed) => ask("mark", { reviewed }),
      "M",
    ),
  ]);
}

const rough = (value) => (value == null ? NONE : roughly(value));
const PART_SIGNS = { 0: "never added", "-1": "taken off" };

export function pointList(points) {
  const names = {
    critical: "Critical",
    warning: "Alert",
    data: "Data",
    review: "Review",
    note: "Note",
  };
  const item = ({ severity, message, amount }) =>
    el(
      "li",
      {},
      el(`span.badge.${severity}`, {}, names[severity]),
      el("span", {}, message),
      amount && el("span.stake", {}, el("b", {}, money(Math.abs(amount)))),
    );
  return el("ul.attention", {}, points.map(item));
}
