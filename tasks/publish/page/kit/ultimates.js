// Ultimates by method and origin, beside what is known and what is published.

import { button, el, present } from "./elements.js";
import { percent, wholePercent } from "./format.js";
import { figure, latestFirstIfMany, originColumn, strong, table } from "./tables.js";

/**
 * Rows have an `origin` (null for the total), `premium`, `paid`, `incurred`, `blend`, `pick`, and
 * a map of `ultimates` by method. Each of `methods` has a `code` and a `title`; the `minor` ones
 * are shown on request. A row's `weights`, if any, mark what its pick is made of.
 */
export function ultimatesTable(rows, methods, { originName, amount, onChoose }) {
  const source = (code, heading, value) => {
    const show = (ultimate, row) => {
      const weight = row.weights?.get(code);
      const content = [
        weight > 0 && weight < 1 && el("small", {}, `${wholePercent(weight)} of `),
        amount(ultimate),
      ];
      const name = weight > 0 ? ".chosen" : "";
      return onChoose && row.origin
        ? button(`button${name}`, content, () => onChoose(row.origin, code))
        : el(`span${name}`, { title: code }, content);
    };
    return figure(heading, value, show);
  };
  const picked = rows.some((row) => row.pick != null);
  const published = (row) => (picked ? row.pick : row.blend);
  const blend = source("blend", "Blend", "blend");
  const ratio = (row) =>
    row.premium > 0 && published(row) != null ? published(row) / row.premium : null;
  const [origins, [total]] = [true, false].map((own) => rows.filter((r) => !!r.origin === own));

  const node = el("div");
  function draw(all) {
    const shown = methods.filter(({ minor }) => all || !minor);
    const columns = [
      originColumn(originName),
      figure("Earned premium", "premium", amount),
      figure("Paid", "paid", amount),
      figure("Incurred", "incurred", amount),
      shown.map(({ code, title }) => source(code, title, (row) => row.ultimates.get(code))),
      picked ? blend : strong(blend),
      strong(figure("Pick", "pick", amount)),
      figure("Loss ratio", ratio, percent),
    ];
    const offer = all ? "Show the main methods only" : `Show all ${methods.length} methods`;
    const toggle =
      methods.some(({ minor }) => minor) && button("button.link.more", offer, () => draw(!all));
    node.replaceChildren(
      ...present([table("ultimates", columns, latestFirstIfMany(origins), { total }), toggle]),
    );
  }
  draw(false);
  return node;
}
