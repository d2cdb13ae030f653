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
    el("p", {}, tailSentence(scope)),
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

function tailSentence(scope) {
  const tails = scope.within(shared.tails).filter((row) => row.factor !== 1);
  if (!tails.length)
    return "There is no tail: nothing is reserved for payments after the triangle’s last age.";
  if (scope.isPortfolio) {
    const [low, high] = [Math.min, Math.max].map((pick) =>
      factor(pick(...tails.map((row) => row.factor))),
    );
    const size = low === high ? low : `${low} to ${high}`;
    const reasons = distinct(tails.map((row) => row.reason)).filter(Boolean);
    return `A tail factor of ${size} applies in ${count(tails.length)} of ${counted(segmentTotals.length, "segment")}. ${reasons.join(" ")}`;
  }
  const [{ factor: size, development, source, reason }] = tails;
  const method =
    source === "factor" ? "as selected" : `from a fitted ${words(source).toLowerCase()} curve`;
  return `The tail factor after ${development} months is ${factor(size)}, ${method}. ${reason ?? ""}`;
}
