// Subtotals, parts, reinsurance and what-ifs. A plain book has none of them.

import { breakdown } from "./changes.js";
import { addressOf, run, segmentLink, shared } from "./data.js";
import { el, panel, remark, section, sideBySide, switchable } from "./kit/elements.js";
import { count, monthLabel, monthNumber, signedPercent, words } from "./kit/format.js";
import {
  comparing,
  figure,
  label,
  latestFirstIfMany,
  prose,
  rangeColumns,
  strong,
  table,
} from "./kit/tables.js";

const BASES = ["gross", "ceded", "net"];
const SCENARIOS = {
  inflation: "Further inflation each year",
  rates: "Shift in discount rates",
  tail: "Further tail, as a share of the ultimate",
  exchange: "Change in the worth of foreign currencies",
};

export function subtotalsSection({ isPortfolio, amount, totals }) {
  if (!isPortfolio || !shared.rollups.some((row) => row.level > 0)) return null;
  const bases = BASES.filter((basis) => shared.rollups.some((row) => row.basis === basis));
  const name = (group, row) =>
    el("span", { style: `margin-left: ${1.2 * Math.max(row.level - 1, 0)}rem` }, group);
  const columns = [
    label("Group", (row) => row.group ?? "Portfolio", name),
    figure("Segments", "segments", count),
    figure("Paid", "paid", amount),
    strong(figure("Reserve", "reserve", amount)),
    figure("Standard error", "sd", amount),
    rangeColumns(amount),
    figure("Present value", "present_value", amount),
    figure("Risk adjustment", "risk_adjustment", amount),
  ];
  function draw(basis) {
    const own = shared.rollups.filter((row) => row.basis === basis);
    const rows = own.filter((row) => row.level > 0).sort(comparing((row) => row.group, 1));
    return table("rollups", columns, rows, {
      total: own.find((row) => row.level === 0),
      limit: 30,
    });
  }
  return section(
    "subtotals",
    "Subtotals",
    "Subtotals",
    bases.length > 1 ? switchable("Basis", bases, draw, words) : draw(bases[0]),
    remark(
      run.mixed_currencies && `All in ${totals.currency}. `,
      "Ranges come from joint simulations, so they do not add up.",
    ),
  );
}

export function partsSection({ tables, totals, amount, segment }) {
  const beside = run.summary.filter(
    (row) => segment !== null && row.part_of === segment && !row.sign,
  );
  if (!tables.parts.length) return null;
  const link = (part, row) =>
    row.name == null
      ? words(part)
      : el("a", { href: addressOf(`${segment} / ${part}`) }, words(part));
  const columns = [
    label("Part", "part", link),
    figure("Paid", "paid", amount),
    figure("Case reserves", "case_reserve", amount),
    strong(figure("Reserve", "reserve", amount)),
    figure("Standard error", "sd", amount),
    figure("Ultimate", "ultimate", amount),
  ];
  return section(
    "parts",
    "Parts",
    "Parts",
    table("parts", columns, tables.parts, { total: { ...totals, part: "Total" } }),
    remark(
      tables.parts.some((row) => row.name) &&
        "Choose a part for its triangles, methods and models. ",
      beside.map((row) => ["Reserved too, and never added: ", segmentLink(row.segment), ". "]),
    ),
  );
}

export function reinsuranceSection(scope) {
  const { tables, totals, amount, isPortfolio } = scope;
  const [first, rows] = breakdown(scope, "net");
  if (!rows.length) return null;
  const whole = { ...totals, gross: totals.reserve };
  const total = isPortfolio ? whole : scope.own(shared.net);
  const amounts = BASES.map((basis) => figure(words(basis), basis, amount));
  const range = (basis) =>
    figure(
      `${words(basis)}, 90% range`,
      `${basis}_p05`,
      (low, row) => `${amount(low)} to ${amount(row[`${basis}_p95`])}`,
    );
  const columns = [
    first,
    amounts.with(2, strong(amounts[2])),
    range("ceded"),
    range("net"),
    figure("Net ultimate", "net_ultimate", amount),
    figure("Net present value", "net_present_value", amount),
  ];
  const flows = [label("Period to", "period_end", (iso) => monthLabel(monthNumber(iso))), amounts];
  const adjustments = [
    label("Basis", "basis", words),
    figure("Best estimate", "best_estimate", amount),
    figure("Risk adjustment", "risk_adjustment", amount),
  ];
  const listed = (title, name, own) =>
    tables[name].length > 0 &&
    panel(title, null, table(name, own, tables[name], { limit: 6, brief: true }));
  return section(
    "reinsurance",
    "Net",
    "Reserves gross, ceded and net",
    table("net", columns, latestFirstIfMany(rows), { total }),
    sideBySide(
      listed("Future payments", "net_cash_flows", flows),
      listed("Risk adjustment", "net_risk_adjustment", adjustments),
    ),
  );
}

export function whatIfPanel({ tables, isPortfolio, signed }) {
  const rows = isPortfolio ? shared.sensitivities : tables.sensitivities;
  const columns = [
    prose("Change", "scenario", (scenario) => SCENARIOS[scenario] ?? words(scenario)),
    figure("Size", "change", signedPercent),
    strong(figure("Effect on the reserve", "reserve", signed)),
    figure("Effect on its present value", "present_value", signed),
  ];
  const caption = "None of these is in the published reserve.";
  return rows.length > 0 && panel("What if", caption, table("sensitivities", columns, rows));
}
