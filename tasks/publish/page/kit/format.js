// Numbers, dates and names as the reader sees them.

export const NONE = "–";

export function numberFormat(options) {
  const { format } = new Intl.NumberFormat("en-US", { signDisplay: "negative", ...options });
  return (value) =>
    value == null || !Number.isFinite(value) ? NONE : format(value).replace("-", "−");
}

export const fixed = (places, options) =>
  numberFormat({ minimumFractionDigits: places, maximumFractionDigits: places, ...options });

export const count = fixed(0);
export const factor = fixed(3);
export const percent = fixed(1, { style: "percent" });
export const wholePercent = fixed(0, { style: "percent" });
export const signedPercent = fixed(1, { style: "percent", signDisplay: "exceptZero" });
export const level = numberFormat({ style: "percent", maximumFractionDigits: 4 });
const compact = numberFormat({ notation: "compact", maximumSignificantDigits: 4 });
export const short = (value) =>
  compact(value).replace("K", "k").replace("M", "m").replace("B", "bn");

export const roughly = (value) => short(Number(value.toPrecision(3)));

export const counted = (n, noun) => `${count(n)} ${noun}${n === 1 ? "" : "s"}`;

/** A probability as a percentile: 62nd. */
export function ordinal(probability) {
  if (probability == null) return NONE;
  const whole = Math.round(100 * probability);
  if (whole < 1 || whole > 99) return whole < 1 ? "below 1st" : "above 99th";
  const suffixes = { one: "st", two: "nd", few: "rd", other: "th" };
  return whole + suffixes[new Intl.PluralRules("en", { type: "ordinal" }).select(whole)];
}

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const words = (code) => capitalised((code ?? "").replaceAll("_", " "));

/** Findings are written to follow a file and row, so may lack a capital and a full stop. */
export const sentence = (text) =>
  (/^[a-z]+ /.test(text) ? capitalised(text) : text) + (/[.?]$/.test(text) ? "" : ".");

const MONTHS =
  "January February March April May June July August September October November December".split(
    " ",
  );

/** Months since the start of year zero, of a date written 2024-12-31. */
export const monthNumber = (iso) => Number(iso.slice(0, 4)) * 12 + Number(iso.slice(5, 7)) - 1;
const yearOf = (month) => Math.floor(month / 12);
export const monthLabel = (month) => `${MONTHS[month % 12].slice(0, 3)} ${yearOf(month)}`;

export function day(iso) {
  if (!iso) return NONE;
  const month = monthNumber(iso);
  return `${Number(iso.slice(8, 10))} ${MONTHS[month % 12]} ${yearOf(month)}`;
}

/** A period of `length` months that starts in `month`: 2024, 2024/25, 2024 Q3 or Jul 2024. */
export function periodLabel(month, length) {
  const year = yearOf(month);
  if (length === 12) return month % 12 ? `${year}/${String(year + 1).slice(-2)}` : String(year);
  if (length === 3 && month % 3 === 0) return `${year} Q${(month % 12) / 3 + 1}`;
  if (length === 6 && month % 6 === 0) return `${year} H${(month % 12) / 6 + 1}`;
  return monthLabel(month);
}

/** A period of `length` months that ends with `month`. */
export const periodEnding = (month, length) =>
  (month + 1) % length ? monthLabel(month) : periodLabel(month + 1 - length, length);
