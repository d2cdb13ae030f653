// The first screen: the reserve, its uncertainty, its movement, and what needs attention.

import { attentionList, wholeRunRemark } from "./attention.js";
import { paymentsSentence, walkChart } from "./changes.js";
import { bases, run, segmentTotals, shared, singleSegment, totalsOf } from "./data.js";
import { amountAxis, BLUE, chart, GREY, LIGHT_BLUE, ORANGE } from "./kit/charts.js";
import { button, el, emptyState, facts, goTo, present, remark } from "./kit/elements.js";
import {
  counted,
  day,
  level,
  ordinal,
  percent,
  signedPercent,
  wholePercent,
} from "./kit/format.js";
import { difference } from "./kit/rows.js";

const card = (question, ...parts) => el("div.card", {}, el("h2", {}, question), parts);

function headline(name, value, ...after) {
  const number = el("strong", {}, value);
  number.dataset.figure = name;
  return el("p.headline", {}, number, " ", el("span", {}, after));
}

export function summarySection(scope) {
  const attention = card("What needs attention?", attentionList(scope), wholeRunRemark(scope));
  const moved = scope.isReserved && movementCard(scope);
  const cards = scope.isReserved
    ? [reserveCard(scope), uncertaintyCard(scope), moved, attention]
    : [scope.totals.ultimate == null ? noReserveCard(scope) : ultimateCard(scope), attention];
  if (scope.isReserved && !moved) attention.classList.add("wide");
  const node = el("section.cards", {}, cards, scope.isReserved && !moved && noMovement());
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

function ultimateCard({ totals, amount }) {
  return card(
    "What is the ultimate?",
    headline("ultimate", amount(totals.ultimate), "as picked, undiscounted"),
    remark(run.rolled?.how),
    facts([
      ["Incurred to date", amount(difference(totals.ultimate, totals.ibnr))],
      ["IBNR", amount(totals.ibnr)],
      ["Fresh estimate", totals.fresh_gap != null && amount(totals.ultimate + totals.fresh_gap)],
      ["Net ultimate", amount(totals.net_ultimate)],
      ["Ultimate loss ratio", percent(totals.loss_ratio)],
    ]),
    el("p", {}, "The input has no paid amounts, so there is no reserve, range or cash flow."),
  );
}

function reserveCard({ totals, amount, signed, tables, isPortfolio }) {
  const confidence = level(tables.risk_adjustment[0]?.confidence);
  const missing = isPortfolio && segmentTotals.filter((row) => row.reserve == null).length;
  const booking = totals.booked == null && singleSegment ? run.summary[0] : totals;
  const rolled = run.rolled && (totals.fresh || totalsOf.get(totals.part_of)?.fresh);
  const source = rolled ? "rolled forward" : totals.picked ? "as picked" : "best estimate";
  const what = source + (totals.net == null ? "" : ", gross");
  return card(
    "What is the reserve?",
    headline("reserve", amount(totals.reserve), `${what}, undiscounted`),
    el("p.covers", {}, rolled && `${run.rolled.how} `, totals.covers, tailSentence(totals, amount)),
    facts(
      [
        ["Net reserve", amount(totals.net)],
        ["Ceded", amount(totals.ceded)],
        ["Case reserves", amount(totals.case_reserve)],
        ["IBNR", amount(totals.ibnr)],
        ["Paid to date", amount(totals.paid)],
        ["Ultimate", amount(totals.ultimate)],
        ["Ultimate loss ratio", percent(totals.loss_ratio)],
        ["Present value", amount(totals.present_value)],
        [`Risk adjustment, ${confidence}`, amount(totals.risk_adjustment)],
        ["Fresh estimate", amount(totals.fresh_reserve)],
        ["Blend of models", amount(totals.blend_reserve)],
        ["Booked", amount(booking.booked)],
        ["Booked less indicated", signed(booking.margin)],
      ],
      "dl.facts.paired",
    ),
    missing > 0 && remark(`Leaves out ${counted(missing, "segment")} that no model could reserve.`),
  );
}

function tailSentence({ tail, segment }, amount) {
  if (!tail) return null;
  const own = shared.tail.find((row) => row.segment === segment);
  const after = own ? `${own.development} months` : "the triangles’ last age";
  return [
    " It includes a ",
    button("button.link", `tail of ${amount(tail)}`, () => goTo("tail")),
    `, paid after ${after}.`,
  ];
}

function uncertaintyCard(scope) {
  const { totals, amount } = scope;
  const question = "How sure are we?";
  if (!scope.hasRange)
    return card(question, emptyState("No range can be given: the data shows too little."));
  const share = totals.cv != null && ` (${percent(totals.cv)} of the reserve)`;
  return card(
    question,
    headline("range", `${amount(totals.p05)} to ${amount(totals.p95)}`, "90% range"),
    distributionChart(scope),
    remark(
      `Standard error ${amount(totals.sd)}`,
      share,
      ". ",
      totals.picked
        ? "The range is the blend’s, moved to the published figure. "
        : totals.disagreement >= 0.005 &&
            `Disagreement between models is ${wholePercent(totals.disagreement)} of the variance. `,
      totals.model_risk >= 0.005 &&
        `Model risk is ${wholePercent(totals.model_risk)} of the variance. `,
      totals.net_p05 != null &&
        `The net range is ${amount(totals.net_p05)} to ${amount(totals.net_p95)}. `,
      totals.pick_percentile != null &&
        `Its percentile in the blend: ${ordinal(totals.pick_percentile)}. `,
      scope.isPortfolio && `Segments are joined with correlation ${bases.correlation}`,
      scope.isPortfolio &&
        (run.manifest.settings.figures.pairs.length ? ", but for stated pairs." : "."),
    ),
    remark(totals.fresh),
  );
}

function distributionChart({ totals, tables: { histogram } }) {
  if (!histogram.length) return emptyState("Nearly every simulated outcome is the same.");
  const inRange = (bin) => bin.to > totals.p05 && bin.from < totals.p95;
  const fill = (bin) => (inRange(bin) ? LIGHT_BLUE : "#e4e9ee");
  const blend = totals.blend_reserve;
  // Of two names, each leans away from the other.
  const name = (x, text, fill, other) => {
    const left = x < other || (x === other && fill === BLUE);
    const textAnchor = other == null ? "middle" : left ? "end" : "start";
    const dx = other == null ? 0 : left ? -2 : 2;
    return Plot.text([x], {
      x: () => x,
      text: () => text,
      frameAnchor: "top",
      dy: -15,
      dx,
      textAnchor,
      fill,
    });
  };
  return chart("Distribution of the reserve", {
    height: 120,
    marginTop: 18,
    marginLeft: 20,
    marginBottom: 22,
    x: { ...amountAxis, grid: false, tickSize: 4, ticks: 6 },
    y: { axis: null },
    marks: present([
      Plot.rectY(histogram, { x1: "from", x2: "to", y: "share", fill, insetRight: 1 }),
      Plot.ruleY([0], { stroke: GREY }),
      Plot.ruleX([totals.reserve], { stroke: BLUE, strokeWidth: 2 }),
      name(totals.reserve, totals.picked ? "Published" : "Best estimate", BLUE, blend),
      blend != null && Plot.ruleX([blend], { stroke: ORANGE, strokeDasharray: "3 2" }),
      blend != null && name(blend, "Blend", ORANGE, totals.reserve),
    ]),
  });
}

const noMovement = () =>
  el(
    "p.remark.wide",
    {},
    run.manifest.previous_run
      ? "The previous run has no reserve to compare this one with."
      : "This is the first run of this book. The next will show how the reserve moved, and " +
          "how payments compared with this run’s forecast.",
  );

function movementCard(scope) {
  const walk = scope.own(shared.walk);
  if (!walk) return null;
  const change = walk.closing - walk.opening;
  const share = walk.opening > 0 && `${signedPercent(change / walk.opening)} `;
  return card(
    "What moved since last time?",
    headline("change", scope.signed(change), share, `since ${day(walk.previous_valuation)}`),
    walkChart(scope, walk),
    remark(paymentsSentence(scope)),
  );
}
