// The look that all charts share. They are drawn at a fixed size and scaled to their place.

import { el } from "./elements.js";
import { short } from "./format.js";

export const INK = "#1c2733";
export const GREY = "#8794a1";
export const PALE = "#d5dce3";
export const BLUE = "#1f5f99";
export const MID_BLUE = "#6aa5d8";
export const LIGHT_BLUE = "#a9c6e2";
export const ORANGE = "#c8651b";
export const SERIES = [BLUE, MID_BLUE, "#2a8c82", "#93cdb9", "#e0a23c", "#8c6bb1"];

export const amountAxis = { label: null, tickFormat: short, ticks: 5, tickSize: 0, grid: true };

export function chart(description, options) {
  return Plot.plot({
    width: 520,
    height: 230,
    marginTop: 14,
    marginLeft: 50,
    marginRight: 20,
    marginBottom: 38,
    className: "chart",
    ariaLabel: description,
    style: { fontSize: "12px", fontFamily: "inherit" },
    ...options,
  });
}

export const titled = (label) => ({ label, labelAnchor: "center", labelArrow: "none" });

/** At most `most` of the values, ending with the last, at a step that suits a calendar. */
export function spaced(values, most) {
  const least = values.length / most;
  const step = [1, 2, 3, 4, 6].find((n) => n >= least) ?? 12 * Math.ceil(least / 12);
  return values.filter((_, i) => (values.length - 1 - i) % step === 0);
}

/** An axis of periods, with as many labels as fit in `width`. */
export function periodAxis(domain, tickFormat, title, width = 450) {
  const longest = Math.max(...domain.map((value) => tickFormat(value).length));
  const ticks = spaced(domain, Math.floor(width / (longest * 7 + 12)));
  return { type: "band", domain, ticks, tickFormat, tickSize: 0, padding: 0.25, ...titled(title) };
}

/** Entries are a name, a colour and optionally a shape: `dot` or `line`. */
export function legend(...entries) {
  const item = ([name, colour, shape = "box"]) =>
    el("span", {}, el(`i.${shape}`, { style: `background: ${colour}` }), name);
  return el("div.legend", {}, entries.filter(Boolean).map(item));
}
