// Saving: the reasons that are missing, then what will change in the file.

import { el, remark } from "../../../tasks/publish/page/kit/elements.js";
import { byId } from "./cells.js";
import { closeButton, closeDialog, openDialog } from "./dialogs.js";
import { drawn, fill, redraw } from "./frame.js";
import { changeTable } from "./judgement.js";
import { keepingFocus } from "./main.js";
import { preparerField, publish } from "./publishing.js";
import { ask, view } from "./server.js";

let saving = null;

export async function offerToSave({ thenPublish = false } = {}) {
  document.activeElement?.blur();
  if (!(await ask("preview"))) return;
  if (!view.state.changes.some((one) => !one.problem)) return thenPublish && publish();
  const onError = (message) => fill("refusal", message);
  const rest = el("input", {
    id: "every-reason",
    placeholder: "One reason for all that have none",
  });
  rest.setAttribute("list", "reasons");
  rest.onchange = () => {
    const reason = rest.value;
    const missing = () =>
      view.state.changes
        .filter((one) => !one.reason && one.takes_reason)
        .map(({ id }) => [id, reason]);
    ask("explain", () => ({ reasons: Object.fromEntries(missing()) }), onError);
  };
  rest.onkeydown = (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    byId("confirm").focus();
  };
  const save = async () => {
    // A reason that was typed just before the click may still be on its way.
    if (!(await ask("preview", {}, onError))) return;
    if (!(await ask("save", { token: view.preview.token }, onError)))
      return byId("unsaved").querySelector(".due")?.focus();
    closeDialog();
    if (thenPublish) publish();
  };
  saving = { onError, previewed: changesAndReasons() };
  drawn.delete("unsaved");
  drawn.delete("difference");
  openDialog(
    el("h2", {}, `Save to ${view.preview.path}`),
    el("div.scrolls", {}, el("div", { id: "unsaved" }), el("pre", { id: "difference" })),
    optionsRemark(),
    thenPublish && preparerField("saving-preparer"),
    el("p.complaint", { id: "refusal", role: "alert" }),
    el(
      "div.tools",
      {},
      rest,
      closeButton("Cancel"),
      el(
        "button.primary",
        { id: "confirm", type: "button", onclick: save },
        thenPublish ? "Save and publish" : "Save",
      ),
    ),
  );
  drawSaving();
  (view.state.changes.some((one) => one.needs_reason) ? rest : byId("confirm")).focus();
}

const changesAndReasons = () =>
  JSON.stringify(view.state.changes.map(({ id, reason }) => [id, reason]));

export const optionsRemark = () =>
  view.state.options.length > 0 &&
  remark(
    `For the same figures, another run needs what this review was given beside ${view.state.file}: `,
    el("code", {}, view.state.options.join(" ")),
  );

export function drawSaving() {
  if (!saving || !byId("dialog").open || !byId("difference")) return;
  const changes = view.state.changes.filter((one) => !one.problem);
  if (saving.previewed !== changesAndReasons()) {
    saving.previewed = changesAndReasons();
    fill("refusal");
    ask("preview", {}, saving.onError);
  }
  byId("every-reason").disabled = changes.every((one) => one.reason || !one.takes_reason);
  keepingFocus(() =>
    redraw("unsaved", changes, () =>
      changeTable(changes, { prefix: "why", onError: saving.onError }),
    ),
  );
  const looks = { "+": "added", "-": "removed", "@": "muted" };
  const line = (text) =>
    el("span", { className: looks[text[0]] ?? "" }, `${text[0] === "@" ? "⋯" : text}\n`);
  const { lines } = view.preview;
  redraw("difference", lines, () =>
    lines.length ? lines.slice(1).map(line) : "The file stays as it is.",
  );
}
