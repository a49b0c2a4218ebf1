export type CsvValue = string | number | bigint | boolean | null | undefined;

function cell(value: CsvValue): string {
  if (typeof value !== "string") return String(value ?? "");
  // A spreadsheet runs text that starts like a formula, unless an apostrophe comes first.
  const text = /^(\s*[=+\-@]|[\t\r\n])/.test(value) ? `'${value}` : value;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** One line of CSV, with its line end. Null and undefined are empty cells. */
export function csvRow(values: readonly CsvValue[]): string {
  return values.map(cell).join(",") + "\n";
}
