// The actuary's own words for the report, about one segment or the whole book.

import { button, el, panel } from "../../../tasks/publish/page/kit/elements.js";
import { capitalised, day } from "../../../tasks/publish/page/kit/format.js";
import { byId } from "./cells.js";
import { closeButton, closeDialog, openDialog } from "./dialogs.js";
import { fill } from "./frame.js";
import { ask, view } from "./server.js";

const KINDS = ["commentary", "reliances", "limitations"];

/** `segment` is null for the whole book. */
export function commentaryPanel(entries, segment) {
  const written = (entry) =>
    entry.file
      ? el("p.muted", {}, `From ${entry.file}, which is edited outside this page.`)
      : el(
          "p.said",
          {},
          entry.text,
          " ",
          button("button.link", "Edit…", () => offerToWrite(entry)),
        );
  const under = (kind) => {
    const own = entries.filter((entry) => entry.kind === kind);
    // Commentary is about this valuation, but reliances and limitations tend to last.
    const blank = { kind, segment, text: "", as_of: kind === "commentary" };
    const node = el(
      "div",
      {},
      el("b", {}, capitalised(kind)),
      own.map(written),
      own.every((entry) => entry.file) &&
        el(
          "p",
          {},
          button("button.link", "Write…", () => offerToWrite(blank)),
        ),
    );
    node.dataset.kind = kind;
    return node;
  };
  return panel(
    `For the report, on ${segment ?? "the whole book"}`,
    null,
    el("div.commentary", {}, KINDS.map(under)),
  );
}

function offerToWrite({ id, kind, segment, text, as_of: dated }) {
  const words = el("textarea", { id: "said", value: text, rows: 14, ariaLabel: kind });
  const once = el("input", { id: "said-once", type: "checkbox", checked: Boolean(dated) });
  const keep = async () => {
    const edit = { set: "commentary", id, kind, segment, text: words.value };
    const edits = [{ ...edit, every_date: !once.checked }];
    const same = words.value.trim() === text && once.checked === Boolean(dated);
    const given = { edits, segment: segment ?? view.look.segment };
    if (same || (await ask("change", given, (message) => fill("refusal", message)))) closeDialog();
  };
  openDialog(
    el("h2", {}, `${capitalised(kind)} on ${segment ?? "the whole book"}`),
    words,
    el("p.muted", {}, "Markdown’s headings, lists and emphasis are kept. Empty it to take it out."),
    el("p.complaint", { id: "refusal", role: "alert" }),
    el(
      "div.tools",
      {},
      el("label.toggle", {}, once, `For ${day(view.state.valuation)} only`),
      closeButton("Cancel"),
      button("button.primary", "Keep", keep),
    ),
  );
  // Escape must not throw away what has been written.
  byId("dialog").oncancel = () => words.value === text;
}
