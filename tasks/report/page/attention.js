// What needs the reader's attention, the most serious first.

const SEVERITY = { critical: "Critical", warning: "Alert", data: "Data", review: "Review" };

function attentionItems(scope) {
  const item = (severity) => (row) => ({ severity, segment: row.segment, message: row.message });
  const alerts = scope.within(shared.alerts).map((row) => item(row.severity)(row));
  const warnings = scope.within(shared.findings).filter((row) => row.severity === "warning");
  const ignored = scope
    .within(shared.selections)
    .filter((row) => row.ignored_weight > 0)
    .map((row) => ({
      ...row,
      message:
        `Models with ${wholePercent(row.ignored_weight)} of the weight cannot apply ` +
        `selection ${row.selection} (${row.detail}).`,
    }));
  const remarks = scope.within(shared.segments).map((row) => ({ ...row, message: row.note }));
  const reviews = [...remarks.filter((row) => row.note), ...scope.within(shared.notes), ...ignored];
  return [...alerts, ...warnings.map(item("data")), ...reviews.map(item("review"))];
}

/** Items that differ only in their figures and segment are shown once, for the largest segment. */
function alike(items) {
  const size = new Map(segmentTotals.map((row) => [row.segment, Math.abs(row.reserve)]));
  const pattern = ({ severity, message }) => severity + message.replace(/-?\d[\d.,-]*/g, "");
  const groups = groupBy(items, (item) => (item.severity === "critical" ? item : pattern(item)));
  return [...groups.values()].map((group) => {
    const [first] = group.sort(comparing((item) => size.get(item.segment), -1));
    return { ...first, others: distinct(group.map((item) => item.segment)).length - 1 };
  });
}

const badge = (severity) => el(`span.badge.${severity}`, {}, SEVERITY[severity]);

function attentionList(scope, most) {
  const items = attentionItems(scope);
  if (!items.length) return emptyState("Nothing. There are no alerts and no warnings.");
  const shown = (scope.isPortfolio ? alike(items) : items).slice(0, most);
  const line = ({ severity, segment, message, others }) => {
    const where = scope.isPortfolio && segment != null && [segmentLink(segment), ": "];
    const also =
      others > 0 && el("span.muted", {}, ` Also in ${counted(others, "other segment")}.`);
    return el("li", {}, badge(severity), el("span.clamped", {}, where, message, also));
  };
  return [
    el("ul.attention", {}, shown.map(line)),
    button(
      "button.link",
      `Read ${items.length > 1 ? `all ${count(items.length)}` : "it"} in full`,
      () => goTo("attention"),
    ),
  ];
}

function attentionSection(scope) {
  const items = attentionItems(scope);
  const columns = [
    label("Kind", "severity", badge),
    segmentColumn(scope),
    prose("What", "message"),
  ];
  return (
    items.length > 0 &&
    section(
      "attention",
      "Attention",
      "Points for attention",
      table("attention", columns, items, { limit: 8, brief: true }),
    )
  );
}
