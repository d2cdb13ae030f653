// Reading the numbers that the user types or pastes.

/** A row or a column from a spreadsheet, without any label at its start. */
export function pastedCells(text) {
  const rows = text
    .replace(/\r?\n$/, "")
    .split(/\r?\n/)
    .map((row) => row.split("\t"));
  const texts = rows.flat().map((cell) => cell.trim());
  if (/^\p{L}/u.test(texts[0]) && texts.length > 1) texts.shift();
  while (texts.at(-1) === "") texts.pop();
  return Object.assign(texts, { isBlock: rows.length > 1 && rows.some((row) => row.length > 1) });
}

/** Pairs of a place and a pasted text, from the place at `start` on. Blanks are passed over. */
export function spread(texts, places, start) {
  if (start + texts.length > places.length) {
    throw new Error(`That is ${texts.length} figures, and ${places.length - start} fit from here.`);
  }
  return texts.map((text, i) => [places[start + i], text]).filter(([, text]) => text);
}

function numberIn(text, tidy) {
  if (!/^-?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(tidy))
    throw new Error(`“${text}” is not a number.`);
  return Number(tidy);
}

/** No factor runs to thousands, so a comma in one is a decimal comma. */
export const readFactor = (text) => numberIn(text, text.replace(",", "."));
export const readPercent = (text) =>
  Number((readFactor(text.replace(/\s*%$/, "")) / 100).toPrecision(12));

/** 72%, 72 and 0.72 are the same. */
export const readLossRatio = (text) =>
  text.endsWith("%") || readFactor(text) > 5 ? readPercent(text) : readFactor(text);

/** Commas, spaces and apostrophes may group thousands. */
export function readAmount(text) {
  const plain = text.replace("−", "-");
  const grouped = /^-?\d{1,3}([,'\s]\d{3})+(\.\d+)?$/.test(plain);
  return numberIn(text, grouped ? plain.replace(/[,'\s]/g, "") : plain);
}
