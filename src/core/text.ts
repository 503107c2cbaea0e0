const UNPRINTABLE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;

/** Spells out control characters, so that foreign text cannot drive a terminal. Valid JSON stays valid. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (found) => `\\u${found.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Foreign text as it stands in a message: quoted, printable and short. */
export function quote(text: string): string {
  return printable(JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}...` : text));
}

export function formatCount(count: number): string {
  return Math.round(count).toLocaleString('en-US');
}

/** For a string that is kept for long. A slice holds on to the text that it was cut from, and a joined one to its parts. */
export function copyOf(text: string): string {
  return Buffer.from(text).toString();
}
