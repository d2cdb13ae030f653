// Selections and the tail, with their reasons.

import { segmentColumn, segmentLink, shared, titleOf } from "./data.js";
import { el, panel, remark, section } from "./kit/elements.js";
import { capitalised, count, counted, factor, wholePercent, words } from "./kit/format.js";
import { groupBy, indexBy, sum } from "./kit/rows.js";
import { comparing, figure, label, prose, strong, table } from "./kit/tables.js";

export function judgementSection(scope) {
  const selections = scope.within(shared.selections);
  return section(
    "judgement",
    "Judgement",
    "Judgement and tail",
    effectsPanel(scope),
    selections.length
      ? panel("Selections", null, selectionsTable(scope, selections))
      : el("p", {}, "No selections were made: the patterns use all the data."),
    tailsPanel(scope),
  );
}

function effectsPanel(scope) {
  const groups = groupBy(scope.within(shared.effects), (row) => `${words(row.kind)} ${row.number}`);
  const added = (key) => (row) =>
    row.group.some((own) => own[key] != null)
      ? sum(row.group, (own) => own[key] * scope.worth(own.segment))
      : null;
  const rows = [...groups].map(([name, group]) => ({ ...group[0], name, group }));
  const columns = [
    label("Judgement", "name"),
    segmentColumn(scope) && label("Applies to", "group", appliesTo),
    strong(figure("Effect on the reserve", added("effect"), scope.signed)),
    scope.totals.picked && figure("Effect on the blend", added("effect_on_blend"), scope.signed),
    prose("What", "detail"),
    prose("Reason", "reason"),
    prose("By", "author"),
  ];
  return (
    rows.length > 0 &&
    panel(
      "What each selection and pick does",
      "The reserve, less what it would be without that one. The effects overlap, so do not add them.",
      table("effects", columns, rows),
    )
  );
}

const appliesTo = (group) =>
  group.length > 1 ? counted(group.length, "segment") : segmentLink(group[0].segment)[0];

const selectionText = (row) => `${words(row.kind)}: ${row.detail}`;

function selectionsTable(scope, selections) {
  const key = (row) => JSON.stringify([row.selection, row.kind, row.detail]);
  const rows = [...groupBy(selections, key).values()].map((group) => ({ ...group[0], group }));
  const ignored = (codes, row) => {
    const names = codes.split(", ").map(titleOf);
    const share = `${counted(names.length, "model")}, ${wholePercent(row.ignored_weight)} of the blend`;
    return el("details", {}, el("summary", {}, share), names.join("; "));
  };
  const columns = [
    label("No.", "selection"),
    segmentColumn(scope) && label("Applies to", "group", appliesTo),
    label("Triangle", "basis", words),
    prose("Selection", selectionText),
    prose("Reason", "reason"),
    !segmentColumn(scope) && {
      ...prose("Not applied by", "ignored_by", ignored),
      style: "words narrow",
    },
  ];
  return table("selections", columns, rows);
}

const TAIL_METHODS = { auto: "From the data", factor: "Selected", none: "None" };

function tailsPanel(scope) {
  const amounts = indexBy(shared.tail, "segment");
  const rows = scope
    .within(shared.tails)
    .map((row) => ({ ...row, ...amounts.get(row.segment) }))
    .filter((row) => row.source !== "none" || row.left_out > 0)
    .sort(comparing((row) => row.amount || row.left_out, -1));
  const omission = "nothing is reserved for payments after the triangle’s last age.";
  if (!rows.length) return scope.isReserved && el("p", {}, `The blend has no tail: ${omission}`);
  const applied = (key) => (row) => (row.source === "none" ? null : row[key]);
  const columns = [
    segmentColumn(scope),
    figure("After month", "development", count),
    strong(figure("Amount", applied("amount"), scope.amount)),
    figure("Standard error", applied("sd"), scope.amount),
    figure("Tail factor", applied("factor"), factor),
    !amounts.size && figure("Standard error", "standard_error", factor),
    figure("Case reserves left out", "left_out", scope.amount),
    label("Method", "source", (source) => TAIL_METHODS[source] ?? `${words(source)} curve`),
    prose("Basis", "basis"),
    prose("Reason", "reason"),
  ];
  const without = scope.within(shared.tails).filter((row) => row.source === "none").length;
  return panel(
    "Tail",
    "The part of the reserve that is paid after the triangle’s last age." +
      (scope.totals.picked
        ? " A pick is taken to be paid at the blend’s pace; the basis is the blend’s."
        : ""),
    table("tails", columns, rows, { limit: 8, brief: true }),
    without > 0 &&
      remark(
        scope.isPortfolio ? `In ${counted(without, "segment")} ${omission}` : capitalised(omission),
      ),
  );
}
