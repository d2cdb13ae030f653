// Publishing, the runs at this valuation date, and their sign-off.

import { button, el, emptyState, panel } from "../../../tasks/publish/page/kit/elements.js";
import { count, counted, day } from "../../../tasks/publish/page/kit/format.js";
import { figure, label, prose, strong, table } from "../../../tasks/publish/page/kit/tables.js";
import { byId } from "./cells.js";
import { commentaryPanel } from "./commentary.js";
import { closeButton, closeDialog, openDialog } from "./dialogs.js";
import { fill, money, redraw } from "./frame.js";
import { optionsRemark } from "./saving.js";
import { ask, go, KEY, view } from "./server.js";

export async function publish() {
  await go({ tab: "publish" });
  await ask("publish");
}

const moment = (iso) =>
  new Date(iso).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });

function reportLink({ run_id: run }, name, text) {
  const href = `/runs/${encodeURIComponent(run)}/${name}?key=${encodeURIComponent(KEY)}`;
  return el("a", { href, target: "_blank", rel: "noopener" }, text);
}

export function publishTab({ runs, store, different, unchecked, unreviewed, commentary }) {
  const { wholes, valuation } = view.state;
  const approvals = (run) =>
    run.approvals.map(({ by, at, note, manifest_sha256: hash }) =>
      el(
        "div",
        { title: `Manifest SHA-256 ${hash}` },
        el("b", {}, `✓ ${by}`),
        `, ${moment(at)}`,
        note && `: ${note}`,
      ),
    );
  const node = (found) => found;
  const columns = [
    label("Run", "run_id"),
    label("Prepared by", "prepared_by"),
    label("Published", "created", moment),
    strong(figure("Reserve", "reserve", money)),
    figure("Ultimate", "ultimate", money),
    figure("Alerts", "alerts", count),
    label(
      "",
      (run) =>
        el(
          "span",
          {},
          reportLink(run, "report.html", run.approvals.length ? "Signed report" : "Draft report"),
          " · ",
          reportLink(run, "report.xlsx", "Workbook"),
        ),
      node,
    ),
    prose(
      "Approved by",
      (run) =>
        el(
          "div",
          {},
          approvals(run),
          button("button.link", "Approve…", () => offerToApprove(run)),
        ),
      node,
    ),
  ];
  const agreement = different.length
    ? el(
        "p.complaint",
        {},
        `The newest run differs from the screen in ${counted(different.length, "segment")}: ${different.slice(0, 6).join(", ")}. Its judgement or its input was not the same. `,
        button("button.link", "Read the input again", () => ask("reload")),
      )
    : el(
        "p.muted",
        {},
        unchecked
          ? "The newest run is compared with the screen once the blends are up to date."
          : "The newest run has the same figures as the screen.",
      );
  agreement.id = "agreement";
  return el(
    "div.reading",
    {},
    el("div", { id: "publication" }),
    panel(
      `Runs at ${day(valuation)}`,
      `In ${store}. ${count(wholes - unreviewed)} of ${counted(wholes, "segment")} marked as reviewed.`,
      runs.length
        ? [table("runs", columns, runs, { limit: Infinity }), agreement]
        : emptyState("No run has been published at this date."),
      optionsRemark(),
      preparerField("preparer"),
    ),
    commentaryPanel(commentary, null),
  );
}

export function preparerField(id) {
  const { preparer: value, default_preparer: usual } = view.state;
  const input = el("input", { id, value, placeholder: usual ?? "", autocomplete: "name" });
  input.onchange = () => ask("preparer", { by: input.value });
  return el("label.muted", {}, "Publish as prepared by ", input);
}

export function drawPublication() {
  if (!byId("publication") || !view.publication) return;
  const { running, stage, percent: done, error, run_id: run } = view.publication;
  redraw("publication", view.publication, () => {
    if (running) return el("p.empty", {}, `${stage} `, el("progress", { max: 100, value: done }));
    if (error) return el("p.empty.complaint", {}, `Nothing was published. ${error}`);
    return el(
      "p.empty",
      {},
      `Published ${run}. `,
      reportLink(view.publication, "report.html", "Open the report"),
    );
  });
}

async function offerToApprove(run) {
  const { standing } = (await ask("standing", { run_id: run.run_id })) ?? {};
  if (!standing) return;
  const [reviewed, alerts] = standing.lines;
  const by = el("input", { id: "approver", required: true, autocomplete: "name" });
  const note = el("input", { id: "approval-note" });
  const onsubmit = async (event) => {
    event.preventDefault();
    const given = { run_id: run.run_id, by: by.value, note: note.value };
    if (await ask("approve", given, (message) => fill("refusal", message))) closeDialog();
  };
  openDialog(
    el("h2", {}, `Approve run ${run.run_id}`),
    el(
      "p",
      {},
      run.reserve == null
        ? `Its ultimate is ${money(run.ultimate)}.`
        : `Its reserve is ${money(run.reserve)}.`,
      standing.prepared_by && ` It was prepared by ${standing.prepared_by}.`,
      " Your name and the time are kept beside it, and go into its signed report.",
    ),
    el(
      "div.scrolls",
      { id: "standing" },
      el(standing.unreviewed.length ? "p.complaint" : "p", {}, reviewed),
      el(standing.critical.length ? "p.complaint" : "p", {}, alerts),
      el(
        "ul",
        {},
        standing.critical.map((words) => el("li", {}, words)),
      ),
    ),
    el(
      "form",
      { onsubmit },
      el("label", {}, "Your name", by),
      el("label", {}, "Note, if any", note),
      el("p.complaint", { id: "refusal", role: "alert" }),
      el("div.tools", {}, closeButton("Cancel"), el("button.primary", {}, "Approve")),
    ),
  );
}
