// Selections and the tail, with their reasons.

function judgementSection(scope) {
  const selections = scope.within(shared.selections);
  return section(
    "judgement",
    "Judgement",
    "Selections and tail",
    selections.length
      ? selectionsTable(scope, selections)
      : el("p", {}, "No selections were made: nothing was excluded or overridden."),
    tailsPanel(scope),
  );
}

const selectionText = (row) => `${words(row.kind)}: ${row.detail}`;

function selectionsTable(scope, selections) {
  const key = (row) => JSON.stringify([row.selection, row.kind, row.detail]);
  const rows = [...groupBy(selections, key).values()].map((group) => ({ ...group[0], group }));
  const where = (group) =>
    group.length > 1 ? counted(group.length, "segment") : segmentLink(group[0].segment);
  const ignored = (names, row) => `${wholePercent(row.ignored_weight)} of the weight: ${names}`;
  const columns = [
    label("No.", "selection"),
    scope.isPortfolio && label("Applies to", "group", where),
    prose("Selection", selectionText),
    prose("Reason", "reason"),
    !scope.isPortfolio && prose("Not applied by", "ignored_by", ignored),
  ];
  return table("selections", columns, rows);
}

function tailsPanel(scope) {
  const tails = scope.within(shared.tails).filter((row) => row.factor !== 1);
  const omission = "nothing is reserved for payments after the triangle’s last age.";
  if (!tails.length) return el("p", {}, `There is no tail: ${omission}`);
  const method = (source) => (source === "factor" ? "Selected" : `${words(source)} curve`);
  const columns = [
    segmentColumn(scope),
    figure("After month", "development", count),
    strong(figure("Tail factor", "factor", factor)),
    figure("Standard error", "standard_error", factor),
    prose("Method", "source", method),
    prose("Reason", "reason"),
  ];
  const without = scope.isPortfolio ? segmentTotals.length - tails.length : 0;
  return panel(
    "Tail",
    null,
    table("tails", columns, tails, { limit: 8 }),
    without > 0 && remark(`In the other ${counted(without, "segment")} ${omission}`),
  );
}
