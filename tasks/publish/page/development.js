// Development: the triangles, each origin's fan, and the judgement that was applied.

import { amountAxis, BLUE, chart, INK, LIGHT_BLUE, legend, spaced } from "./kit/charts.js";
import { el, panel, section } from "./kit/elements.js";
import { count } from "./kit/format.js";
import { groupBy } from "./kit/rows.js";
import { trianglePanels } from "./triangles.js";

const FANS = 12;

export function developmentSection(scope) {
  return (
    !scope.isPortfolio &&
    section("development", "Development", "Development", trianglePanels(scope), fansPanel(scope))
  );
}

function fansPanel(scope) {
  const futures = groupBy(scope.tables.projections, (row) => row.origin);
  if (!futures.size) return null;
  const pasts = groupBy(
    scope.tables.triangles.filter((cell) => cell.paid != null),
    (cell) => cell.origin,
  );
  const origins = spaced([...futures.keys()], FANS);
  const fans = origins.map((origin) => {
    const past = pasts.get(origin) ?? [];
    const start = past.slice(-1).map(({ development, paid }) => ({
      development,
      mean: paid,
      p05: paid,
      p25: paid,
      p75: paid,
      p95: paid,
    }));
    return { origin, past, future: [...start, ...futures.get(origin)] };
  });
  const amounts = fans.flatMap(({ past, future }) => [
    ...past.map((cell) => cell.paid),
    ...future.flatMap((cell) => [cell.p05, cell.mean, cell.p95]),
  ]);
  const oldest = Math.max(...fans.map(({ future }) => future.at(-1).development));
  const yearly = 12 * Math.ceil(oldest / 60);
  const ticks =
    oldest < 24 ? 4 : Array.from({ length: Math.floor(oldest / yearly) + 1 }, (_, i) => i * yearly);
  const inThrees = fans.length % 4 > 0 && fans.length % 3 === 0;
  const frame = {
    width: inThrees ? 350 : 260,
    x: { domain: [0, oldest], ticks, label: null, tickSize: 3, tickFormat: count },
    y: { ...amountAxis, ticks: 4, domain: [Math.min(0, ...amounts), Math.max(...amounts)] },
  };
  const some =
    origins.length < futures.size
      ? ` ${origins.length} of the ${futures.size} open origins are shown.`
      : "";
  return panel(
    "Projected development by origin",
    `Cumulative paid by age in months, on one scale.${some}`,
    legend(
      ["Paid", INK, "line"],
      [scope.totals.picked ? "Pick" : "Best estimate", BLUE, "line"],
      ["Middle half", LIGHT_BLUE],
      ["90% range", "#dfeaf5"],
    ),
    el(
      inThrees ? "div.multiples.three" : "div.multiples",
      {},
      fans.map((fan) => fanChart(scope, fan, frame)),
    ),
  );
}

function fanChart(scope, { origin, past, future }, frame) {
  const x = "development";
  const name = scope.origin(origin);
  return chart(`Development of ${name}`, {
    height: 160,
    marginTop: 24,
    marginBottom: 22,
    marginRight: 12,
    ...frame,
    marks: [
      Plot.text([name], { frameAnchor: "top-left", dy: -20, fontWeight: 600 }),
      Plot.areaY(future, { x, y1: "p05", y2: "p95", fill: "#dfeaf5" }),
      Plot.areaY(future, { x, y1: "p25", y2: "p75", fill: LIGHT_BLUE }),
      Plot.lineY(future, { x, y: "mean", stroke: BLUE }),
      Plot.lineY(past, { x, y: "paid", stroke: INK }),
      Plot.dot(past.slice(-1), { x, y: "paid", fill: INK, r: 2.5 }),
    ],
  });
}
