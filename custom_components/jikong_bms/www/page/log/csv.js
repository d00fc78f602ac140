// @ts-check
// A table as a file that a spreadsheet opens with numbers as numbers, and text as text.

/** @typedef {string | number | boolean | null | undefined} Cell */

/**
 * @param {Cell} value
 * @param {boolean} decimalComma
 */
function field(value, decimalComma) {
  if (typeof value === "string") {
    // A spreadsheet runs what starts like a formula, quoted or not.
    const text = /^[\s]*[=+\-@＝＋－＠]|^[\t\r\n]/.test(value) ? `'${value}` : value;
    return `"${text.replaceAll('"', '""')}"`;
  }
  return value == null ? "" : String(Number(value)).replace(".", decimalComma ? "," : ".");
}

/**
 * Where the comma is the decimal mark, spreadsheets expect semicolons between fields.
 * @param {Cell[][]} rows
 * @param {boolean} decimalComma
 */
export function csv(rows, decimalComma) {
  const lines = rows.map((row) =>
    row.map((value) => field(value, decimalComma)).join(decimalComma ? ";" : ","),
  );
  // Without the byte order mark, Excel does not read UTF-8.
  return `\ufeff${lines.join("\r\n")}\r\n`;
}
