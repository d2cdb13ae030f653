// Cells that work as a spreadsheet's do: arrow keys, typing, Delete, and pasting.
//
// A cell's `does` may have `act(cells, event)`, `type(text, cells)`, `clear(cells)` and
// `paste(texts)`. `cells` are those selected in its column, if it has a `run`, or else itself.

import { el } from "../../../tasks/publish/page/kit/elements.js";
import { complain } from "./foot.js";
import { draw } from "./main.js";
import { pastedCells } from "./numbers.js";
import { view } from "./server.js";

/** The properties of such a cell. Its `id` lets it keep the focus when its table is drawn again. */
export const cellThat = (id, does, properties) => ({ id, does, tabIndex: -1, ...properties });

export const MOVES = {
  ArrowUp: [-1, 0],
  ArrowDown: [1, 0],
  ArrowLeft: [0, -1],
  ArrowRight: [0, 1],
};

let anchorId = null;
export let rangeIds = [];
export let pressed = null;

export const byId = (id) => document.getElementById(id);
export const cellAt = (node) => {
  const cell = node?.closest?.("td, th");
  return cell?.does ? cell : null;
};
export const isEditing = () => document.querySelector("#sheet input.editor") !== null;

function neighbour(cell, [down, right]) {
  const { rows } = cell.closest("table");
  let [row, column] = [cell.parentNode.rowIndex, cell.cellIndex];
  for (;;) {
    const next = rows[(row += down)]?.cells[(column += right)];
    if (!next || next.does) return next;
  }
}

/** From the anchor to this cell, if they are of one run; else this cell alone. */
function reach(cell) {
  const anchor = byId(anchorId);
  if (!cell.does.run || anchor?.does.run !== cell.does.run) return [cell];
  const [from, to] = [anchor, cell].map((end) => end.parentNode.rowIndex).sort((a, b) => a - b);
  const rows = [...cell.closest("table").rows].slice(from, to + 1);
  return rows.map((row) => row.cells[cell.cellIndex]);
}

export function select(cells) {
  for (const cell of document.querySelectorAll(".ranged")) cell.classList.remove("ranged");
  rangeIds = cells.length > 1 ? cells.map((cell) => cell.id) : [];
  for (const id of rangeIds) byId(id).classList.add("ranged");
}

const selection = (cell) => (rangeIds.includes(cell.id) ? rangeIds.map(byId) : [cell]);

export function focusCell(cell, { extend = false, preventScroll = false } = {}) {
  if (!cell) return;
  if (!extend) anchorId = cell.id;
  select(reach(cell));
  cell.focus({ preventScroll: true });
  if (!preventScroll) reveal(cell);
}

/** Scrolls it clear of the headings, the averages and the outer columns, which stay in place. */
function reveal(cell) {
  const [frame, row] = [cell.closest(".frame"), cell.parentNode];
  const [own, edge] = [cell, frame].map((node) => node.getBoundingClientRect());
  const fixed = (node) =>
    node && !node.contains(cell) && getComputedStyle(node).position === "sticky"
      ? node.getBoundingClientRect()
      : null;
  const { tHead, tFoot } = cell.closest("table");
  const beyond = (from, to, least, most) => Math.min(from - least, 0) + Math.max(to - most, 0);
  const isFixed = getComputedStyle(cell).position === "sticky";
  const left = fixed(row.firstChild)?.right ?? edge.left;
  const right = fixed(row.lastChild)?.left ?? edge.left + frame.clientWidth;
  const top = fixed(tHead)?.bottom ?? edge.top;
  const bottom = fixed(tFoot)?.top ?? edge.top + frame.clientHeight;
  frame.scrollBy(
    isFixed ? 0 : beyond(own.left, own.right, left, right),
    row.parentNode.matches("tbody") ? beyond(own.top, own.bottom, top, bottom) : 0,
  );
}

/** One stop for Tab in the table: the cell that last had the focus. */
export function offerFocus(cell) {
  for (const other of document.querySelectorAll("#sheet :is(td, th)[tabindex='0']")) {
    other.tabIndex = -1;
  }
  if (cell) cell.tabIndex = 0;
}

function edit(cell, first) {
  const cells = selection(cell);
  const start = cell.does.text ?? "";
  const input = el("input.editor", { value: first ?? start, ariaLabel: cell.title });
  let closed = false;
  const close = (keep, move) => {
    if (closed) return;
    closed = true;
    const text = input.value.trim();
    if (move !== undefined) focusCell((move && neighbour(cell, move)) || cell);
    input.remove();
    if (keep && (text !== start || first !== undefined)) {
      attempt(() => (text ? cell.does.type(text, cells) : cell.does.clear?.(cells)));
    }
    draw();
  };
  input.onblur = () => close(true);
  input.onkeydown = (event) => {
    const onward = cell.does.run ? MOVES.ArrowDown : MOVES.ArrowRight;
    const moves = { Enter: onward, Tab: event.shiftKey ? MOVES.ArrowLeft : MOVES.ArrowRight };
    event.stopPropagation();
    if (event.key === "Escape") close(false, null);
    else if (event.key in moves) close(true, moves[event.key]);
    else if (event.key === "ArrowUp" || event.key === "ArrowDown") close(true, MOVES[event.key]);
    else return;
    event.preventDefault();
  };
  input.cancel = () => close(false, null);
  cell.append(input);
  input.focus({ preventScroll: true });
  if (first === undefined) input.select();
}

export function attempt(work) {
  try {
    work();
  } catch (error) {
    complain(error.message);
  }
}

function use(cell, event) {
  if (cell.does.act) cell.does.act(selection(cell), event);
  else if (cell.does.type) edit(cell);
}

/** True if the key was a cell's. */
export function cellKey(event) {
  const cell = cellAt(event.target);
  if (!cell || event.altKey) return false;
  const { key } = event;
  const far = event.ctrlKey || event.metaKey;
  if (key in MOVES) {
    let next = neighbour(cell, MOVES[key]);
    while (far && next && neighbour(next, MOVES[key])) next = neighbour(next, MOVES[key]);
    focusCell(next, { extend: event.shiftKey });
  } else if (key === "Enter" || key === " ") use(cell, event);
  else if (key === "F2" && cell.does.type) edit(cell);
  else if (key === "Delete" || key === "Backspace") cell.does.clear?.(selection(cell));
  else if (/^[\d.,-]$/.test(key) && !far && cell.does.type) edit(cell, key);
  else return false;
  return true;
}

export function watchCells(root) {
  root.addEventListener("mousedown", (event) => {
    pressed = event.target;
    const cell = cellAt(event.target);
    if (!cell || event.target.matches("input") || event.button) return;
    event.preventDefault();
    focusCell(cell, { extend: event.shiftKey, preventScroll: true });
  });
  root.addEventListener("mouseover", (event) => {
    const cell = cellAt(event.target);
    if (cell?.does.run && cell.does.run === cellAt(pressed)?.does.run) {
      focusCell(cell, { extend: true, preventScroll: true });
    }
  });
  document.addEventListener("mouseup", (event) => {
    const [from, to] = [cellAt(pressed), cellAt(event.target)];
    const ended = to && (from === to || (to.does.run && from?.does.run === to.does.run));
    if (ended && !event.button && !pressed.matches("input")) use(to, event);
    if (pressed) setTimeout(() => view.state && draw());
    pressed = null;
  });
  root.addEventListener("focusin", (event) => {
    const cell = cellAt(event.target);
    if (!cell) return;
    offerFocus(cell);
    cell.does.focus?.();
  });
  document.addEventListener("paste", (event) => {
    const cell = cellAt(document.activeElement);
    const texts = pastedCells(event.clipboardData.getData("text/plain"));
    if (!cell || (isEditing() && texts.length < 2)) return;
    event.preventDefault();
    cell.querySelector("input")?.cancel();
    attempt(() => {
      if (!cell.does.paste) throw new Error("Paste into Selected, Prior or Pick.");
      if (texts.every((text) => !text)) throw new Error("There are no figures to paste.");
      if (texts.isBlock) throw new Error("Paste one row or one column at a time.");
      cell.does.paste(texts);
    });
  });
  document.addEventListener("copy", (event) => {
    const cell = cellAt(document.activeElement);
    if (!cell || isEditing()) return;
    const line = (row) => [...row.cells].map((c) => c.textContent.replace("−", "-")).join("\t");
    event.clipboardData.setData("text/plain", [...cell.closest("table").rows].map(line).join("\n"));
    event.preventDefault();
  });
}
