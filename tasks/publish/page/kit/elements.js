// Building blocks. Text only ever enters the page as a text node, never as markup.

import { NONE } from "./format.js";

export function el(name, properties, ...children) {
  const [tag, ...classes] = name.split(".");
  const node = Object.assign(document.createElement(tag), properties);
  if (classes.length) node.classList.add(...classes);
  node.append(...present(children));
  return node;
}

export const present = (items) => items.flat(Infinity).filter(Boolean);

export const remark = (...text) => present(text).length > 0 && el("p.remark", {}, text);
export const emptyState = (text) => el("p.empty", {}, text);
export const sideBySide = (...parts) => present(parts).length > 0 && el("div.columns", {}, parts);
export const button = (name, text, onclick) => el(name, { type: "button", onclick }, text);

/** The properties that make a cell call `act(...values)` on a click or Enter; none without `act`. */
export const clickable = (act, ...values) =>
  act && {
    tabIndex: 0,
    role: "button",
    onclick: () => act(...values),
    onkeydown: (event) => event.key === "Enter" && act(...values),
  };

/** A titled part of the report, listed in the bar at the top as `label`. */
export function section(id, label, title, ...parts) {
  const node = el("section", {}, el("h2", {}, title), parts);
  Object.assign(node.dataset, { section: id, label });
  return node;
}

export function goTo(id) {
  document.querySelector(`[data-section="${id}"]`).scrollIntoView();
}

export const panel = (title, caption, ...parts) =>
  el("div.panel", {}, el("h3", {}, title), caption && el("p.caption", {}, caption), parts);

/** Label and value pairs, less those that have no value. */
export function facts(pairs, name = "dl.facts") {
  const known = pairs.filter(([, value]) => value && value !== NONE);
  return el(
    name,
    {},
    known.map(([term, value]) => el("div", {}, el("dt", {}, term), el("dd", {}, value))),
  );
}

/** Content that is drawn again when the reader picks another of `choices`. */
export function switchable(label, choices, draw, show = String) {
  const body = el("div", {}, draw(choices[0]));
  const onchange = (event) => body.replaceChildren(...present([draw(event.target.value)]));
  const options = choices.map((choice) => el("option", { value: choice }, show(choice)));
  return [el("label.switch", {}, `${label} `, el("select", { onchange }, options)), body];
}
