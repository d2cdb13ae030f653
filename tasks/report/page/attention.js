// What needs the reader's attention, the most serious first.

const ON_FIRST_SCREEN = 4;
const SEVERITY = { critical: "Critical", warning: "Alert", data: "Data", review: "Review" };

const sizes = new Map(run.summary.map((row) => [row.segment, Math.abs(row.reserve)]));
const largestFirst = comparing((row) => sizes.get(row.segment), -1);

function attentionItems(scope) {
  const item = (severity) => (row) => ({
    severity,
    segment: row.segment,
    message: sentence(row.message),
  });
  const alerts = scope.within(shared.alerts).map((row) => item(row.severity)(row));
  const warnings = scope.within(shared.findings).filter((row) => row.severity === "warning");
  const ignored = scope
    .within(shared.selections)
    .filter((row) => row.ignored_weight > 0)
    .map((row) => ({
      ...row,
      message:
        `Models with ${wholePercent(row.ignored_weight)} of the weight cannot apply ` +
        `selection ${row.selection} (${selectionText(row).toLowerCase()}).`,
    }));
  const reviews = [...scope.within(shared.reviews), ...ignored];
  return [
    ...alerts,
    ...warnings.sort(largestFirst).map(item("data")),
    ...reviews.sort(largestFirst).map(item("review")),
  ];
}

/** Items that differ only in their segment, their figures or a note’s details are shown once. */
function alike(items) {
  const gist = ({ severity, message }) => (severity === "review" ? message.split(":")[0] : message);
  const pattern = (item) => item.severity + gist(item).replace(/-?\d[\d.,-]*/g, "");
  const groups = groupBy(items, (item) => (item.severity === "critical" ? item : pattern(item)));
  return [...groups.values()].map((group) => ({ ...group[0], others: group.length - 1 }));
}

const badge = (severity) => el(`span.badge.${severity}`, {}, SEVERITY[severity]);

/** A few points are given in full on the first screen, and then need no section of their own. */
const fitFirstScreen = (items) =>
  items.length <= ON_FIRST_SCREEN && sum(items, (item) => item.message.length) < 600;

function attentionList(scope) {
  const items = attentionItems(scope);
  if (!items.length)
    return emptyState(
      `Nothing: ${scope.isWholeRun ? "the run" : "this segment"} has no alerts or warnings.`,
    );
  const line = ({ severity, segment, message, others }) => {
    const also = others > 0 && el("span.muted", {}, ` and ${count(others)} more like it`);
    const where = scope.isPortfolio && segment != null && [segmentLink(segment), also, ": "];
    return el("li", {}, badge(severity), el("span.message", {}, where, message));
  };
  if (fitFirstScreen(items)) return el("ul.attention", {}, items.map(line));
  const shown = (scope.isPortfolio ? alike(items) : items).slice(0, ON_FIRST_SCREEN);
  return [
    el("ul.attention.clamped", {}, shown.map(line)),
    button("button.link", `Read ${counted(items.length, "point")} in full`, () =>
      goTo("attention"),
    ),
  ];
}

/** A segment's page must not look clean when the whole run is in doubt. */
function wholeRunRemark(scope) {
  const warnings = shared.findings.filter((row) => row.severity === "warning");
  const points = [...shared.alerts, ...warnings].filter((row) => row.segment === null).length;
  const link = el(
    "a",
    { href: addressOf(null) },
    `${counted(points, "point")} about the whole run`,
  );
  return !scope.isWholeRun && points > 0 && remark("See also ", link, ".");
}

function attentionSection(scope) {
  const items = attentionItems(scope);
  if (fitFirstScreen(items)) return null;
  const columns = [
    label("Kind", "severity", badge),
    segmentColumn(scope),
    prose("What", "message"),
  ];
  const alerts = scope.within(shared.alerts).length;
  const body = table("attention", columns, items, {
    limit: Math.min(Math.max(alerts, 8), 30),
    brief: true,
  });
  return section("attention", "Attention", "Points for attention", body);
}
