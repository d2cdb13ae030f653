// Data quality: the controls, the reconciliation, the findings, and rows that were set aside.

import { wholeRunRemark } from "./attention.js";
import { largestRowsPanel } from "./changes.js";
import { run, segmentColumn, shared, totalsOf } from "./data.js";
import { el, panel, present, section } from "./kit/elements.js";
import { count, fixed, sentence, words } from "./kit/format.js";
import { groupBy, sum } from "./kit/rows.js";
import { figure, label, prose, strong, table } from "./kit/tables.js";

export function qualitySection(scope) {
  return section(
    "data",
    "Data and controls",
    "Data and controls",
    controlsPanel(scope),
    reconciliationPanel(scope),
    findingsPanel(scope),
    contractsPanel(scope),
    quarantinePanel(scope),
  );
}

function controlsPanel(scope) {
  const rows = [...groupBy(scope.within(shared.controls), (row) => row.control).values()];
  const failed = (group) =>
    group.filter((row) => !row.passed).map((row) => row.segment ?? "Portfolio");
  const result = (names) =>
    names.length ? [el("span.badge.critical", {}, "Failed"), ` ${names.join(", ")}`] : "Passed";
  const columns = [
    label("Ties", ([row]) => words(row.control)),
    figure("Checks", (group) => group.length, count),
    prose("Result", failed, result),
  ];
  return rows.length > 0 && panel("Controls", null, table("controls", columns, rows));
}

function reconciliationPanel(scope) {
  const currency = (row) => run.mixed_currencies && totalsOf.get(row.segment)?.currency;
  const measureOf = (row) => present([row.measure, currency(row)]).join(", ");
  const rows = [...groupBy(scope.within(shared.reconciliation), measureOf)];
  const total =
    (name) =>
    ([, group]) =>
      sum(group, (row) => row[name]);
  const ifAny = (name) => (row) => total(name)(row) || null;
  const cents = fixed(Math.max(scope.totals.decimals, 2));
  const columns = [
    label("Measure", ([measure]) => words(measure)),
    figure("In the input", total("input"), cents),
    figure("Quarantined", ifAny("quarantined"), cents),
    figure("In overlapping extracts", ifAny("overlap"), cents),
    figure("In the triangles", total("triangle"), cents),
    strong(figure("Difference", total("difference"), cents)),
  ];
  return (
    rows.length > 0 &&
    panel("Reconciliation to the input", null, table("reconciliation", columns, rows))
  );
}

function findingsPanel(scope) {
  const rows = scope.within(shared.findings);
  const place = ({ file, row, column }) =>
    present([file, row != null && `row ${count(row)}`, column]).join(", ") || null;
  const columns = [
    label("Kind", "severity", words),
    segmentColumn(scope),
    prose("Finding", "message", sentence),
    { ...prose("Where", place), style: "words narrow" },
  ];
  const body = rows.length
    ? table("findings", columns, rows, { limit: 8, brief: true })
    : el(
        "p",
        {},
        scope.isWholeRun ? "The checks found nothing to report." : "None about this segment alone.",
      );
  return panel("Findings", null, body, wholeRunRemark(scope));
}

function contractsPanel(scope) {
  const rows = shared.contracts.filter((row) => row.segment === null || scope.within([row]).length);
  const result = (met) => (met ? "Met" : el("span.badge.warning", {}, "Not met"));
  const columns = [
    label("No.", "contract"),
    segmentColumn(scope),
    prose("Contract", (row) => row.purpose ?? `${row.expectation} ${row.kwargs}`),
    label("Result", "success", result),
    figure("Rows judged", "rows", count),
    figure("Rows that fail", "unexpected_rows", count),
    prose("Found", "observed"),
  ];
  return rows.length > 0 && panel("Your contracts", null, table("contracts", columns, rows));
}

function quarantinePanel(scope) {
  const columns = [
    prose("File", "file"),
    figure("Row", "row", count),
    segmentColumn(scope),
    label("Claim", "claim_id"),
    prose("What is wrong", "reason"),
    figure("Paid", "paid", scope.amount),
  ];
  const caption = "Bad rows that were left out of every figure, the largest first.";
  return largestRowsPanel(scope, "quarantine", "Quarantined rows", caption, columns);
}
