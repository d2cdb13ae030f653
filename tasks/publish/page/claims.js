// The claims whose case reserves fall furthest short of the claim-level model.

import { emptyState, remark, section } from "./kit/elements.js";
import { words } from "./kit/format.js";
import { figure, label, rangeColumns, strong, table } from "./kit/tables.js";

export function claimsSection(scope) {
  const { claims } = scope.tables;
  if (!claims.length) return null;
  const compared = claims.some((claim) => claim.shortfall != null);
  const rows = claims.filter((claim) => (compared ? claim.shortfall : claim.mean) > 0);
  const columns = [
    label("Claim", "claim_id"),
    label("Origin", "origin", scope.origin),
    label("Status", "status", words),
    figure("Paid", "paid", scope.amount),
    figure("Case reserve", "case_reserve", scope.amount),
    figure("Expected still to pay", "mean", scope.amount),
    rangeColumns(scope.amount),
    strong(figure("Shortfall", "shortfall", scope.amount)),
  ];
  return section(
    "claims",
    "Claims",
    compared ? "The most under-reserved claims" : "The claims with most still to pay",
    rows.length ? table("claims", columns, rows) : emptyState("There are none."),
    remark(
      "From the claim-level model alone: a guide to which files to review. ",
      !compared && "The ledger has no case reserves to compare with. ",
      "Every claim is in claims.parquet.",
    ),
  );
}
