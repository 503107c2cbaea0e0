import { decodeBuffer } from 'encoding-sniffer';

export const NOT_UTF8 = 'this is not UTF-8: save the file as UTF-8';
/** How far the library looks into a text for a byte-order mark. */
export const MARK_OCTETS = 3;

/** U+FFFD stands for octets that did not decode. UTF-16 that is read as UTF-8 has a NUL beside each letter. */
export function isUndecoded(text: string): boolean {
  return /\ufffd|\0[^\0]\0[^\0]\0/.test(text);
}

/** A small file that is not XML. Its byte-order mark overrides `encoding`. */
export function decodeWhole(bytes: Buffer, encoding = 'utf-8'): string {
  return decodeBuffer(bytes, { defaultEncoding: encoding, maxBytes: MARK_OCTETS });
}
