// Working with rows.

export const sum = (rows, value) => rows.reduce((total, row) => total + (value(row) ?? 0), 0);
export const distinct = (values) => [...new Set(values)];
export const ascending = (values) => distinct(values).sort((a, b) => (a < b ? -1 : 1));
export const difference = (a, b) => (a == null || b == null ? null : a - b);
export const indexBy = (rows, name) => new Map(rows.map((row) => [row[name], row]));

export function groupBy(rows, key) {
  const groups = new Map();
  for (const row of rows) {
    const name = key(row);
    if (groups.has(name)) groups.get(name).push(row);
    else groups.set(name, [row]);
  }
  return groups;
}
