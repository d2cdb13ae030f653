// The first screen: the reserve, its uncertainty, its movement, and what needs attention.

const card = (question, ...parts) => el("div.card", {}, el("h2", {}, question), parts);

function headline(name, value, ...after) {
  const number = el("strong", {}, value);
  number.dataset.figure = name;
  return el("p.headline", {}, number, " ", el("span", {}, after));
}

function summarySection(scope) {
  const attention = card("What needs attention?", attentionList(scope), wholeRunRemark(scope));
  const cards = scope.isReserved
    ? [reserveCard(scope), uncertaintyCard(scope), movementCard(scope), attention]
    : [noReserveCard(scope), attention];
  const node = el("section.cards", {}, cards);
  Object.assign(node.dataset, { section: "summary", label: "Summary" });
  return node;
}

function noReserveCard({ totals, amount, isPortfolio }) {
  const reason = isPortfolio
    ? "No model could be used for any segment."
    : "No model could be used, so the portfolio’s figures leave this segment out.";
  return card(
    "What is the reserve?",
    headline("reserve", "No reserve"),
    el("p", {}, reason),
    facts([
      ["Paid to date", amount(totals.paid)],
      ["Case reserves", amount(totals.case_reserve)],
      ["Earned premium", amount(totals.earned_premium)],
    ]),
  );
}

function reserveCard({ totals, amount, tables, isPortfolio }) {
  const confidence = level(tables.risk_adjustment[0]?.confidence);
  const discounted = totals.present_value == null ? "" : ", discounted";
  const missing = isPortfolio && bases.unreserved_segments;
  return card(
    "What is the reserve?",
    headline("reserve", amount(totals.reserve), "best estimate, undiscounted"),
    facts([
      ["Case reserves", amount(totals.case_reserve)],
      ["IBNR (reserve less case reserves)", amount(totals.ibnr)],
      ["Paid to date", amount(totals.paid)],
      ["Ultimate", amount(totals.ultimate)],
      ["Ultimate loss ratio", percent(totals.loss_ratio)],
      ["Present value of the reserve", amount(totals.present_value)],
      [`Risk adjustment at ${confidence}${discounted}`, amount(totals.risk_adjustment)],
    ]),
    missing > 0 && remark(`Leaves out ${counted(missing, "segment")} that no model could reserve.`),
  );
}

function uncertaintyCard(scope) {
  const { totals, amount } = scope;
  const share = totals.cv != null && ` (${percent(totals.cv)} of the reserve)`;
  return card(
    "How sure are we?",
    headline("range", `${amount(totals.p05)} to ${amount(totals.p95)}`, "90% range"),
    distributionChart(scope),
    remark(
      `Standard error ${amount(totals.sd)}`,
      share,
      ". ",
      totals.disagreement > 0 &&
        `Disagreement between models is ${wholePercent(totals.disagreement)} of the variance. `,
      scope.isPortfolio && `Segments are joined with correlation ${bases.correlation}`,
      scope.isPortfolio &&
        (run.manifest.settings.figures.pairs.length ? ", but for stated pairs." : "."),
    ),
  );
}

function distributionChart({ totals, tables: { histogram } }) {
  if (!histogram.length) return emptyState("Nearly every simulated outcome is the same.");
  const inRange = (bin) => bin.to > totals.p05 && bin.from < totals.p95;
  const fill = (bin) => (inRange(bin) ? LIGHT_BLUE : "#e4e9ee");
  const mean = { x: totals.reserve };
  return chart("Distribution of the reserve", {
    height: 140,
    marginTop: 18,
    marginLeft: 20,
    marginBottom: 22,
    x: { ...amountAxis, grid: false, tickSize: 4, ticks: 6 },
    y: { axis: null },
    marks: [
      Plot.rectY(histogram, { x1: "from", x2: "to", y: "share", fill, insetRight: 1 }),
      Plot.ruleY([0], { stroke: GREY }),
      Plot.ruleX([mean], { x: "x", stroke: BLUE, strokeWidth: 2 }),
      Plot.text([mean], {
        x: "x",
        text: () => "Best estimate",
        frameAnchor: "top",
        dy: -15,
        fill: BLUE,
      }),
    ],
  });
}

function movementCard(scope) {
  const question = "What moved since last time?";
  const walk = scope.own(shared.walk);
  if (!walk) {
    const text = run.manifest.previous_run
      ? "The previous run has no reserve to compare this one with."
      : "This is the first run of this book. The next will show how the reserve moved, and " +
        "how payments compared with this run’s forecast.";
    return card(question, emptyState(text));
  }
  const change = walk.closing - walk.opening;
  const share = walk.opening > 0 && `${signedPercent(change / walk.opening)} `;
  return card(
    question,
    headline("change", scope.signed(change), share, `since ${day(walk.previous_valuation)}`),
    walkChart(scope, walk),
    remark(paymentsSentence(scope)),
  );
}
