// The actuary's commentary, and who prepared and approved the run.

import { run, segmentLink } from "./data.js";
import { el, panel, remark, section } from "./kit/elements.js";
import { groupBy } from "./kit/rows.js";

/** From the tree that markdown.py makes. */
const written = (node) =>
  typeof node === "string" ? node : el(node[0], node[1], node[2].map(written));

export function commentarySection(scope) {
  const said = ({ segment, text }) =>
    el(
      "div.written",
      {},
      segment !== null && segment !== scope.segment && el("h4", {}, segmentLink(segment)[0]),
      text.map(written),
    );
  const kinds = [...groupBy(scope.within(run.commentary), (one) => one.heading)];
  const parts = kinds.map(([heading, own]) =>
    heading === "Commentary" ? own.map(said) : panel(heading, null, own.map(said)),
  );
  return parts.length > 0 && section("commentary", "Commentary", "Commentary", parts);
}

export function signOffSection() {
  const signers = [...run.signatures, ...(run.draft ? [{ role: "Approved by" }] : [])];
  const place = ({ role, by, on, note }) =>
    el(
      "div",
      {},
      el("h3", {}, role),
      el("p", {}, by ? [el("strong", {}, by), `, ${on}`] : role === "Approved by" && run.draft),
      remark(note),
      el("span.print-only", {}, by ? "Signature" : "Name, signature and date"),
    );
  return section(
    "sign-off",
    "Sign-off",
    "Sign-off",
    remark(run.controls),
    el("div.signatures", {}, signers.map(place)),
  );
}
