// What would be booked for a segment: case reserves and IBNR by origin, gross, ceded and net.

import { el, present, remark } from "../../../tasks/publish/page/kit/elements.js";
import { figure, originColumn, strong, table } from "../../../tasks/publish/page/kit/tables.js";
import { isSplit, money, originName } from "./frame.js";
import { view } from "./server.js";

export function reservesTab({ rows, loadings }) {
  const { reinsured, segment, lacks_paid: lacksPaid, lags } = view.totals;
  const amount = (heading, key) => figure(heading, key, money);
  const side = (name, key) => [
    amount(`${name} case reserves`, `${key}_case_reserve`),
    amount(`${name} IBNR`, `${key}_ibnr`),
    strong(amount(`${name} reserve`, key)),
  ];
  const columns = [
    originColumn(originName),
    lacksPaid ? amount("Incurred", "incurred") : amount("Paid", "paid"),
    amount("Case reserves", "case_reserve"),
    amount("IBNR", "ibnr"),
    strong(amount(reinsured ? "Gross reserve" : "Reserve", "reserve")),
    amount("Ultimate", "ultimate"),
    side("Ceded", "ceded"),
    side("Net", "net"),
    amount("Net ultimate", "net_ultimate"),
  ];
  const total = rows.at(-1);
  const node = table("reserves", columns, rows.slice(0, -1), { total, limit: Infinity }).firstChild;
  node.classList.add("frame");
  const notes = present([
    isSplit() && `These are the figures of all of ${segment}, with its parts added up.`,
    Object.entries(loadings).map(([name, sum]) => `They include ${money(sum)} of ${name}.`),
    lags && "They will move when the blend has followed your changes.",
    reinsured && !lacksPaid && total.ceded == null && "Ceded and net amounts are being worked out.",
  ]);
  return [el("div.fills.booked", {}, node), remark(notes.join(" "))];
}
