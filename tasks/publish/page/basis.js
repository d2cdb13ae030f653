// How the run was made, for the auditor.

import { bases, run, segmentColumn, shared, singleSegment } from "./data.js";
import { el, facts, panel, section } from "./kit/elements.js";
import { count, counted, day } from "./kit/format.js";
import { groupBy } from "./kit/rows.js";
import { figure, prose, table } from "./kit/tables.js";
import { modelName } from "./models.js";

/** Settings as pairs of a dotted name and a value, less those that are not set. */
function flattened(settings, prefix = "") {
  return Object.entries(settings).flatMap(([name, value]) => {
    if (value === null || value.length === 0) return [];
    if (!Array.isArray(value) && typeof value === "object")
      return flattened(value, `${prefix}${name}.`);
    if (value[0]?.constructor === Object)
      return value.flatMap((item, i) => flattened(item, `${prefix}${name}[${i + 1}].`));
    return [[prefix + name, typeof value === "string" ? value : JSON.stringify(value)]];
  });
}

/** A note that several segments share is given once. */
function notesPanel(scope) {
  const rows = [...groupBy(scope.within(shared.notes), (row) => row.message).values()];
  const where = (group) =>
    group.length > 3
      ? counted(group.length, "segment")
      : group.map((row) => row.segment ?? "Portfolio").join(", ");
  const columns = [
    segmentColumn(scope) && prose("Where", where),
    prose("Note", ([row]) => row.message),
  ];
  return (
    rows.length > 0 &&
    panel(
      "How the figures were made",
      null,
      table("notes_on_basis", columns, rows, { brief: true }),
    )
  );
}

export function basisSection(scope) {
  const { manifest } = run;
  const versions = Object.entries(manifest.versions).map((pair) => pair.join(" "));
  const { covers, picked } = run.summary[0];
  const first = picked ? "the pick where there is one, and elsewhere " : "";
  const source = run.rolled?.how ?? `It is ${first}the mean of a weighted blend of models.`;
  const about = [
    ["Stated basis", `${run.summary[0].basis.join(". ")}.`],
    ["Reserve", covers && `${covers} ${source}`],
    ["Portfolio", !singleSegment && bases.aggregation],
    ["Discounting", bases.discounting],
    [
      "Simulations",
      `${count(manifest.settings.simulations)} for each segment, from seed ${manifest.seed}`,
    ],
    ["Run", manifest.run_id],
    ["Created", `${day(manifest.created)}, ${manifest.created.slice(11, 16)} UTC`],
    ["Compared with", manifest.previous_run ?? "No earlier run"],
    ["Rolled from", run.rolled?.run],
    ["Supersedes", manifest.supersedes],
    ["Software", versions.join(", ")],
    ["To reproduce", ["Run ", el("code", {}, "runoff verify"), " on this run’s folder."]],
  ];
  const columns = [
    prose("File", "path", (path, input) => [path, el("div.hash", {}, `SHA-256 ${input.sha256}`)]),
    prose("Read as", "read_as"),
    figure("Rows", "rows", count),
  ];
  const settings = facts(flattened({ ...manifest.settings, commentary: null }), "dl.settings");
  const fitted = run.models
    .filter((row) => row.fitted > 0)
    .map((row) => [modelName(row.model), row.method]);
  const methods = facts(fitted, "dl.about.methods");
  return section(
    "basis",
    "Basis",
    "Basis and provenance",
    facts(about, "dl.about"),
    notesPanel(scope),
    panel("Inputs", null, table("inputs", columns, manifest.inputs, { limit: 8 })),
    fitted.length > 0 && el("details", {}, el("summary", {}, "What each model does"), methods),
    el("details", {}, el("summary", {}, "All settings"), settings),
  );
}
