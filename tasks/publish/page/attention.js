// What needs the reader's attention. The points come in order: see attention.py.

import { addressOf, run, segmentColumn, segmentLink, shared } from "./data.js";
import { button, el, emptyState, goTo, remark, section, switchable } from "./kit/elements.js";
import { count, counted, roughly } from "./kit/format.js";
import { groupBy, sum } from "./kit/rows.js";
import { figure, label, prose, table } from "./kit/tables.js";

const ON_FIRST_SCREEN = 4;

const attentionItems = (scope) =>
  shared.attention
    .filter(
      (row) => scope.within([row]).length || (row.segment && row.segment === scope.totals.part_of),
    )
    .map((row) => ({
      ...row,
      amount: row.amount && row.amount / scope.totals.rate,
    }));

/** Points of one kind are shown once, with their amount in all. */
function alike(items) {
  const groups = [...groupBy(items, (item) => item.kind).values()].map((group) => ({
    ...group[0],
    others: group.length - 1,
    amount: sum(group, (item) => item.amount),
  }));
  return groups.sort((a, b) => b.urgent - a.urgent || b.amount - a.amount);
}

const badge = (severity) => el(`span.badge.${severity}`, {}, run.severities[severity]);

/** A few points are given in full on the first screen, and then need no section of their own. */
const fitFirstScreen = (items) =>
  items.length <= ON_FIRST_SCREEN && sum(items, (item) => item.message.length) < 500;

const NOUNS = {
  critical: "critical alert",
  warning: "alert",
  data: "data warning",
  review: "other point",
};

const bySeverity = (groups) =>
  Object.entries(NOUNS)
    .map(([severity, noun]) => [
      sum(groups, (g) => (g.severity === severity) * (g.others + 1)),
      noun,
    ])
    .filter(([number]) => number > 0)
    .map(([number, noun]) => counted(number, noun));

export function attentionList(scope) {
  const items = attentionItems(scope);
  if (!items.length)
    return emptyState(
      `Nothing: ${scope.isWholeRun ? "the run" : "this segment"} has no alerts or warnings.`,
    );
  const line = ({ severity, segment, message, others, amount }) => {
    const also = others > 0 && el("span.muted", {}, ` and ${count(others)} more like it`);
    const named = segment != null && segment !== scope.segment;
    const text = named ? [segmentLink(segment)[0], also, ": ", message] : [message, also];
    const stake = amount > 0 && el("span.stake", {}, el("b", {}, roughly(amount)), " at stake");
    return el("li", {}, badge(severity), el("span.message", { title: message }, text), stake);
  };
  if (fitFirstScreen(items)) return el("ul.attention", {}, items.map(line));
  const groups = alike(items);
  // Amounts come first, so say what else there is.
  const among = bySeverity(groups.slice(ON_FIRST_SCREEN).filter((g) => g.severity !== "review"));
  const offer = `Read ${counted(items.length, "point")} in full`;
  return [
    el(
      "div.screen-only",
      {},
      el("ul.attention.clamped", {}, groups.slice(0, ON_FIRST_SCREEN).map(line)),
      button("button.link", offer, () => goTo("attention")),
      among.length > 0 && el("span.muted", {}, `. Not shown here: ${among.join(", ")}.`),
    ),
    el("p.print-only", {}, `Listed below: ${bySeverity(groups).join(", ")}.`),
  ];
}

/** A segment's page must not look clean when the whole run is in doubt. */
export function wholeRunRemark(scope) {
  const points = shared.attention.filter((row) => row.segment === null).length;
  const link = el(
    "a",
    { href: addressOf(null) },
    `${counted(points, "point")} about the whole run`,
  );
  return !scope.isWholeRun && points > 0 && remark("See also ", link, ".");
}

export function attentionSection(scope) {
  const items = attentionItems(scope);
  if (fitFirstScreen(items)) return null;
  const columns = [
    label("Kind", "severity", badge),
    segmentColumn(scope) && { ...segmentColumn(scope), show: (name) => segmentLink(name)[0] },
    label("Origin", "origin"),
    figure(
      run.mixed_currencies ? `At stake, ${scope.totals.currency}` : "At stake",
      "amount",
      scope.amount,
    ),
    prose("What", "message"),
  ];
  const listed = (rows) => table("attention", columns, rows, { limit: 10, brief: true });
  // With many points, each kind can be read apart.
  const kinds = new Map(alike(items).map((group) => [String(group.kind), group]));
  const name = (kind) => {
    if (kind === "all") return `All ${counted(items.length, "point")}`;
    const { severity, others, message } = kinds.get(kind);
    return `${run.severities[severity]} (${count(others + 1)}): ${message.slice(0, 70)}…`;
  };
  const draw = (kind) =>
    listed(items.filter((item) => kind === "all" || String(item.kind) === kind));
  const body =
    items.length > 13 ? switchable("Show", ["all", ...kinds.keys()], draw, name) : listed(items);
  return section("attention", "Attention", "Points for attention", body);
}
