// Each selection and pick, with its reason, its worth and its age; and the tail.

import { run, segmentColumn, segmentLink, shared } from "./data.js";
import { el, panel, present, remark, section } from "./kit/elements.js";
import {
  capitalised,
  count,
  counted,
  day,
  factor,
  monthLabel,
  monthNumber,
  words,
} from "./kit/format.js";
import { groupBy, indexBy, sum } from "./kit/rows.js";
import { comparing, figure, label, prose, strong, table } from "./kit/tables.js";
import { againstBlendPanels } from "./picks.js";

export function judgementSection(scope) {
  const parts = [judgementsPanel(scope), againstBlendPanels(scope)];
  return section("judgement", "Judgement", "Judgement", parts);
}

function judgementsPanel(scope) {
  const { amount, signed } = scope;
  const groups = groupBy(
    scope.within(shared.judgements),
    (row) => `${words(row.kind)} ${row.number}`,
  );
  const rows = [...groups].map(([name, group]) => ({ ...group[0], name, group }));
  if (!rows.length)
    return el("p", {}, "No selections or picks were made: the patterns use all the data.");
  function effect(row) {
    const total = sum(row.group, (own) => own.effect * scope.worth(own.segment));
    const held = run.rolled && amount(total) === amount(0);
    return held || row.group.every((own) => own.effect == null) ? null : total;
  }
  const made = (iso, row) =>
    monthLabel(monthNumber(iso)) +
    (row.age_months > 0 ? `, ${counted(row.age_months, "month")} ago` : "");
  const standing = (row) =>
    row.status === "due"
      ? el("span.badge.warning", {}, "Due")
      : row.until && `${row.status === "expired" ? "Expired" : "Until"} ${day(row.until)}`;
  const columns = [
    label("Judgement", "name"),
    segmentColumn(scope) && label("Applies to", "group", appliesTo),
    prose("What", "detail", capitalised),
    { ...prose("Reason", "reason"), style: "words narrow" },
    prose("By", "author"),
    label("Made", "made", made),
    label("Status", (row) => (row.status === "due" || row.until ? row : null), standing),
    strong(figure("Effect on the reserve", effect, signed)),
  ];
  const due = rows.filter((row) => row.status === "due").length;
  const caption = [
    due > 0 && el("strong", {}, `Due to be confirmed, changed or dropped: ${count(due)}. `),
    run.rolled
      ? "The review’s judgement is in the figures that are rolled forward, so has no effect of its own."
      : "An effect is the reserve, less what it would be without that one. Effects overlap, so do not add them.",
  ];
  return panel("Selections and picks", caption, table("effects", columns, rows));
}

function appliesTo(group) {
  if (group.length > 1) return counted(group.length, "segment");
  return group[0].segment === null ? "All" : segmentLink(group[0].segment)[0];
}

const TAIL_METHODS = { auto: "From the data", factor: "Selected", none: "None" };

export function tailSection(scope) {
  const parts = present([tails(scope)]);
  return parts.length > 0 && section("tail", "Tail", "Tail", parts);
}

function tails(scope) {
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
  return [
    remark(
      "The part of the reserve that is paid after the triangle’s last age.",
      scope.totals.picked &&
        " A pick is taken to be paid at the blend’s pace; the basis is the blend’s.",
    ),
    table("tails", columns, rows, { limit: 8, brief: true }),
    without > 0 &&
      remark(
        scope.isPortfolio ? `In ${counted(without, "segment")} ${omission}` : capitalised(omission),
      ),
  ];
}
