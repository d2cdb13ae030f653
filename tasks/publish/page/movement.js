// How the reserve moved: the roll-forward, accident years apart, the walk and the largest claims.

import { breakdown, walkPanel } from "./changes.js";
import { originLabel, run, segmentColumn, segmentTotals, shared } from "./data.js";
import { panel, present, remark, section } from "./kit/elements.js";
import { day } from "./kit/format.js";
import { difference, groupBy, sum } from "./kit/rows.js";
import { figure, label, latestFirstIfMany, prose, strong, table } from "./kit/tables.js";

const ROLLED = [
  "review_ultimate",
  "later_accidents",
  "actual",
  "expected",
  "ultimate",
  "fresh_ultimate",
];

export function movementSection(scope) {
  const walk = scope.own(shared.walk);
  const parts = present([
    accidentYearsPanel(scope),
    walk && (scope.isReserved || walk.opening !== 0) && walkPanel(scope, walk),
    rollForwardPanel(scope),
    claimsMovedPanel(scope),
  ]);
  return parts.length > 0 && section("movement", "Movement", "Movement", parts);
}

function accidentYearsPanel({ tables, amount, signed }) {
  const own = tables.movements.filter((row) => run.reinsured || row.basis === "gross");
  if (!own.length) return null;
  const rows = [...groupBy(own, (row) => `${row.period} ${row.basis}`).values()].map((group) => {
    const { period, since, basis } = group[0];
    const [current, prior] = ["current", "prior"].map((years) =>
      group.find((row) => row.accident_years === years),
    );
    return { period, since, basis, current, prior };
  });
  const both = (key) => (row) => row.current[key] + row.prior[key];
  const ifAny = (key) => rows.some((row) => amount(both(key)(row)) !== amount(0));
  const columns = [
    label("Period", "period", (period) => run.periods[period]),
    label("From", "since", day),
    run.reinsured && label("Basis", "basis", (basis) => (basis === "net" ? "Net" : "Gross")),
    figure("Opening reserve", both("opening"), amount),
    figure("Payments", both("payments"), signed),
    strong(figure("Current year’s claims", (row) => row.current.change_in_ultimate, signed)),
    strong(figure("Prior years’ development", (row) => row.prior.change_in_ultimate, signed)),
    ifAny("unallocated_expenses") &&
      figure("Unallocated expenses", both("unallocated_expenses"), signed),
    ifAny("other") && figure("Scope and exchange", both("other"), signed),
    figure("Closing reserve", both("closing"), amount),
  ];
  return panel(
    "Current and prior accident years",
    "Each is the change in their ultimate. For prior years, a minus is a release.",
    table("movements", columns, rows),
  );
}

function rollForwardPanel(scope) {
  const [first, rows] = breakdown(scope, "roll_forward");
  if (!rows.length) return null;
  const { amount, signed } = scope;
  const follows = run.manifest.settings.roll_forward.method === "expected_emergence";
  const flags = (row) =>
    present([row.overruled && "A later pick", row.overtaken && "Overtaken by paid"]).join("; ") ||
    null;
  const columns = [
    first,
    figure("The review’s ultimate", "review_ultimate", amount),
    figure("Accidents since", "later_accidents", signed),
    figure(
      follows ? "Actual less expected" : "Actual less expected, not booked",
      (row) => difference(row.actual, row.expected),
      signed,
    ),
    strong(figure("Published ultimate", "ultimate", amount)),
    figure("Fresh estimate", "fresh_ultimate", amount),
    figure("Fresh less published", (row) => difference(row.fresh_ultimate, row.ultimate), signed),
    prose("Exceptions", flags),
  ];
  const added = (key) => [key, sum(rows, (row) => row[key] * scope.worth(row.segment))];
  const total = scope.own(shared.roll_forward) ?? {
    segment: rows.length < segmentTotals.length ? "Rolled segments" : null,
    ...Object.fromEntries(ROLLED.map(added)),
  };
  return panel(
    "Roll-forward",
    run.rolled.how,
    table("roll_forward", columns, latestFirstIfMany(rows), { total }),
    remark(
      "The fresh estimate is what a review would publish today, with the same settings. ",
      "These ultimates leave out any unallocated expenses.",
    ),
  );
}

function claimsMovedPanel(scope) {
  const { amount, signed, isPortfolio } = scope;
  const rows = isPortfolio ? shared.claim_movements : scope.tables.claim_movements;
  const before = (_, row) => (row.incurred_before == null ? "New" : amount(row.incurred_before));
  const columns = [
    label("Claim", "claim_id"),
    isPortfolio && segmentColumn(scope),
    label("Origin", (row) => originLabel(row.origin, row.segment ?? scope.segment)),
    figure("Incurred before", (row) => row.incurred_before ?? 0, before),
    figure("Incurred now", "incurred", amount),
    strong(figure("Change", "change", signed)),
    figure("Paid since", "paid_since", amount),
  ];
  return (
    rows.length > 0 &&
    panel("The claims that moved most", null, table("claim_movements", columns, rows))
  );
}
