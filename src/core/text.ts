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

/** A small file that a person wrote: UTF-8, or UTF-16 with its mark. Octets that fit neither come out garbled. */
export function decodeWritten(bytes: Buffer): string {
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)];
  return new TextDecoder(encoding).decode(bytes);
}

export function isGarbled(text: string): boolean {
  return text.includes('\ufffd');
}

export const NOT_UTF8 = 'this is not UTF-8: save the file as UTF-8';
