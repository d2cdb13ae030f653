// The models: their ranges beside the blend, their weights and record, and those that declined.

const OTHERS = "Other models";
const RULES = {
  stacking: "the mix that best forecast recent diagonals, here and in any other segments",
  stacking_by_segment: "the mix that best forecast this segment’s recent diagonals",
  bayes: "the models that best forecast this segment’s recent diagonals",
};

const modelName = (code) =>
  el(
    "span",
    { title: methodOf(code) ?? "" },
    titleOf(code),
    titleOf(code) !== code && [" ", el("code.muted", {}, code)],
  );

/** The main models first, and the options that fold the minor ones into one row. */
function mainFirst(rows, rest) {
  const [main, minor] = [false, true].map((is) => rows.filter((row) => row.minor === is));
  const folded = { model: counted(minor.length, "minor model"), ...rest(minor) };
  return [[...main, ...minor], { limit: main.length, rest: folded }];
}

function weightBar(weight, largest) {
  const bar = el("i", { style: `width: ${100 * Math.min(weight / (largest || 1), 1)}%` });
  return el("span.weight", {}, el("span.track", {}, bar), el("span", {}, percent(weight)));
}

function portfolioModelsSection() {
  if (!run.models.length) return null;
  const [rows, folding] = mainFirst(
    run.models.toSorted(comparing((row) => row.by_reserve, -1)),
    (minor) => ({
      by_reserve: sum(minor, (row) => row.by_reserve),
      weight: sum(minor, (row) => row.weight),
    }),
  );
  const columns = [
    label("Model", "model", modelName),
    figure("Weight, by reserve", "by_reserve", (weight) => weightBar(weight, rows[0].by_reserve)),
    figure("Average weight", "weight", percent),
    figure("Segments fitted", "fitted", count),
    figure("Segments declined", (row) => row.declined || null, count),
    prose("Commonest reason for declining", "reason"),
  ];
  return section(
    "models",
    "Models",
    "Models in the blend",
    table("models", columns, rows, folding),
    remark(
      "Each segment has its own weights. The first average counts each by the size of its reserve.",
    ),
  );
}

function modelsSection(scope) {
  if (scope.isPortfolio) return portfolioModelsSection();
  if (scope.isSplit) return null;
  return section(
    "models",
    "Models",
    "Models and their blend",
    scope.tables.weights.some((row) => row.weight > 0) && [
      comparisonPanel(scope),
      sideBySide(weightsPanel(scope), recordPanel(scope)),
    ],
    remarksPanel("declined", "Models that declined", "Reason", scope.tables.declined),
    remarksPanel("notes", "Remarks on the fits", "Remark", [
      ...scope.tables.weights
        .filter((row) => row.note)
        .map((row) => ({ ...row, message: row.note })),
      ...scope.tables.notes,
    ]),
  );
}

const heaviestFirst = ({ tables }) => tables.weights.toSorted(comparing((row) => row.weight, -1));

function comparisonPanel(scope) {
  const totals = scope.tables.reserves.filter((row) => row.origin === null);
  const byName = new Map(totals.map((row) => [row.model, row]));
  const [rows, folding] = mainFirst(
    heaviestFirst(scope).map((row) => ({ ...row, ...byName.get(row.model) })),
    (minor) => {
      const weight = sum(minor, (row) => row.weight);
      return { weight, mean: weight ? sum(minor, (row) => row.weight * row.mean) / weight : null };
    },
  );
  const blend = { ...byName.get("blend"), weight: 1 };
  const { weighting } = scope.calendar;

  // One wild model must not squeeze the others into a point.
  const reach = 1.5 * (blend.p95 - blend.p05 || Math.abs(blend.mean) || 1);
  const ends = totals.flatMap((row) => [row.p05, row.mean, row.p95]);
  const low = Math.max(Math.min(...ends), Math.min(blend.p05, blend.mean) - reach);
  const high = Math.min(Math.max(...ends), Math.max(blend.p95, blend.mean) + reach);
  const frame = { width: 440, marginTop: 0, marginLeft: 20, marginRight: 20 };
  const x = { domain: [low, high], clamp: true, label: null, tickFormat: short, ticks: 5 };

  function range(row) {
    const [light, dark] =
      row === blend ? [BLUE, INK] : row.weight > 0 ? [LIGHT_BLUE, BLUE] : [PALE, GREY];
    const offScale = (row.mean > high && "▶") || (row.mean < low && "◀");
    return chart(`Range of ${titleOf(row.model)}`, {
      ...frame,
      height: row === blend ? 46 : 26,
      marginBottom: row === blend ? 20 : 0,
      x: { ...x, axis: row === blend ? "bottom" : null, tickSize: 3 },
      marks: [
        Plot.ruleX([blend.mean], { stroke: GREY, strokeDasharray: "2 2" }),
        Plot.ruleY([row], { y: null, x1: "p05", x2: "p95", stroke: light, strokeWidth: 2 }),
        Plot.ruleY([row], { y: null, x1: "p25", x2: "p75", stroke: light, strokeWidth: 10 }),
        offScale
          ? Plot.text([row], { x: "mean", text: () => offScale, fill: dark })
          : Plot.dot([row], { x: "mean", r: 4, fill: dark, stroke: "white", strokeWidth: 1 }),
      ],
    });
  }

  const columns = [
    label("Model", "model", (name, row) => (row === blend ? "Blend" : modelName(name))),
    figure("Weight", "weight", (weight, row) =>
      row === blend ? percent(1) : weightBar(weight, rows[0].weight),
    ),
    figure("Reserve", "mean", scope.amount),
    figure("Standard error", "sd", scope.amount),
    {
      ...figure("Mean, middle half and 90% range", (row) => (row.sd == null ? null : row), range),
      style: "graphic",
    },
  ];
  return el(
    "div.panel",
    {},
    table("models", columns, rows, { total: blend, ...folding }),
    remark(
      `Weighting rule: ${words(weighting).toLowerCase()}`,
      weighting in RULES
        ? `, which moves set starting weights towards ${RULES[weighting]}. `
        : ". ",
      "The last section says what each model does. ",
      ends.some((end) => end < low || end > high) &&
        "Ranges that reach the edge are cut off there.",
    ),
  );
}

function diagonalAxis(scores) {
  const dates = ascending(scores.map((row) => row.diagonal));
  return periodAxis(dates, (iso) => monthLabel(monthNumber(iso)), "Diagonal");
}

function weightsPanel(scope) {
  const { scores } = scope.tables;
  const title = "Weights over time";
  if (!scores.length) return panel(title, null, emptyState("No past diagonal was scored."));
  const named = heaviestFirst(scope)
    .slice(0, SERIES.length)
    .filter((row) => row.weight > 0)
    .map((row) => row.model);
  const colour = (model) => SERIES[named.indexOf(model)] ?? PALE;
  const rows = [...groupBy(scores, (row) => row.diagonal)].flatMap(([diagonal, own]) => {
    const parts = groupBy(own, (row) => (named.includes(row.model) ? row.model : OTHERS));
    const weight = (model) => sum(parts.get(model) ?? [], (row) => row.weight);
    return [...named, OTHERS].map((model) => ({ diagonal, model, weight: weight(model) }));
  });
  const others = rows.some((row) => row.model === OTHERS && row.weight > 0);
  return panel(
    title,
    "Each model’s weight once that diagonal was known.",
    chart(title, {
      x: diagonalAxis(scores),
      y: { ...amountAxis, tickFormat: level, domain: [0, 1] },
      marks: [
        Plot.barY(rows, {
          x: "diagonal",
          y: "weight",
          fill: (row) => colour(row.model),
          stroke: "white",
          strokeWidth: 0.5,
          title: (row) => `${titleOf(row.model)}: ${percent(row.weight)}`,
        }),
      ],
    }),
    legend(...named.map((model) => [titleOf(model), colour(model)]), others && [OTHERS, PALE]),
  );
}

function recordPanel(scope) {
  const used = new Set(
    scope.tables.weights.filter((row) => row.weight > 0).map((row) => row.model),
  );
  const rows = scope.tables.scores.filter((row) => row.expected != null && used.has(row.model));
  if (!rows.length) return null;
  const actuals = [...groupBy(rows, (row) => row.diagonal).values()].map(([first]) => first);
  const ceiling = 3 * Math.max(...actuals.map((row) => Math.abs(row.actual))) || Infinity;
  const shown = rows.filter((row) => Math.abs(row.expected) <= ceiling);
  const title = (row) => `${titleOf(row.model)}: ${scope.amount(row.expected)}`;
  return panel(
    "Actual against expected in the past",
    "Payments on each diagonal, and the models’ forecasts from the data before it.",
    chart("Past payments and their forecasts", {
      x: diagonalAxis(rows),
      y: { ...amountAxis, zero: true, nice: true },
      marks: [
        Plot.dot(shown, {
          x: "diagonal",
          y: "expected",
          fill: BLUE,
          fillOpacity: 0.3,
          r: 4,
          title,
        }),
        Plot.tickY(actuals, { x: "diagonal", y: "actual", stroke: INK, strokeWidth: 2 }),
      ],
    }),
    legend(["Actual", INK, "line"], ["A model’s forecast", LIGHT_BLUE, "dot"]),
    shown.length < rows.length &&
      remark(`Off the scale: ${counted(rows.length - shown.length, "forecast")}.`),
  );
}

const remarksPanel = (name, title, heading, rows) =>
  rows.length > 0 && panel(title, null, remarksTable(name, "Model", heading, rows));

/** Models that say the same things share a row. */
function remarksTable(name, subject, heading, rows) {
  const byMessage = [...groupBy(rows, (row) => row.message)];
  const groups = [
    ...groupBy(byMessage, ([, same]) => same.map((row) => titleOf(row.model)).join("; ")),
  ];
  const columns = [
    { ...prose(subject, ([models]) => models), style: "words narrow" },
    prose(heading, ([, messages]) => messages.map(([message]) => message).join("\n")),
  ];
  return table(name, columns, groups, { limit: 5 });
}
