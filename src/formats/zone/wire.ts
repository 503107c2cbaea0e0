// Records in the canonical wire form of RFC 4034 section 6. Octets are held as Latin-1 strings, which sort as octets do.

import { canonicalAddress, parseAddress } from '../../core/net/address.js';
import type { ResourceRecord } from './records.js';
import { RECORD_TYPES, typeCode } from './types.js';

/** The record is not one that we can encode. */
export class Unencodable extends Error {}

const UNITS: Record<string, number> = { '': 1, s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 };

export function octetsOf(value: number | undefined, size: number): string {
  if (value === undefined || !Number.isInteger(value) || value < 0 || value >= 256 ** size)
    throw new Unencodable();
  let octets = '';
  for (let shift = 8 * (size - 1); shift >= 0; shift -= 8)
    octets += String.fromCharCode((value >>> shift) & 0xff);
  return octets;
}

export function secondsOf(text = ''): number {
  const parts = [...text.toLowerCase().matchAll(/(\d+)([smhdw]?)/g)];
  return parts.length > 0
    ? parts.reduce((sum, [, count, unit]) => sum + Number(count) * UNITS[unit], 0)
    : NaN;
}

function unescape(text: string): string {
  return Buffer.from(text)
    .toString('latin1')
    .replace(/\\(\d{3}|.)/gs, (_, escaped: string) =>
      escaped.length === 3 ? String.fromCharCode(Number(escaped)) : escaped,
    );
}

const unquote = (word: string): string => unescape(word.startsWith('"') ? word.slice(1, -1) : word);
const counted = (octets: string): string => octetsOf(octets.length, 1) + octets;
const fromHex = (text: string): string => Buffer.from(text.replaceAll('-', ''), 'hex').toString('latin1');

export function labelsOf(written: string, origin: string | undefined, fold = true): string[] {
  const absolute = /(^|[^\\])(\\\\)*\.$/.test(written);
  if (!absolute && origin === undefined) throw new Unencodable();
  const text = absolute ? written : written === '@' ? (origin ?? '') : `${written}.${origin}`;
  const labels = (text.match(/(?:[^.\\]|\\.)+/g) ?? []).map((label) =>
    /[^!-[\]-~]/.test(label) ? unescape(label) : label,
  );
  return fold
    ? labels.map((label) => label.replace(/[A-Z]+/g, (capitals) => capitals.toLowerCase()))
    : labels;
}

export function nameOctets(labels: readonly string[]): string {
  return `${labels.map(counted).join('')}\0`;
}

function fromBase32Hex(text: string): string {
  const bits = [...text.replace(/=+$/, '')]
    .map((digit) => parseInt(digit, 32).toString(2).padStart(5, '0'))
    .join('');
  return String.fromCharCode(...(bits.match(/.{8}/g) ?? []).map((octet) => parseInt(octet, 2)));
}

/** RFC 4034 3.2: a date, or seconds. */
function timeOf(text: string): number {
  const date =
    text.length === 14 ? text.replace(/(....)(..)(..)(..)(..)(..)/, '$1-$2-$3T$4:$5:$6Z') : undefined;
  return date ? (Date.parse(date) / 1000) % 2 ** 32 : Number(text);
}

function addressOctets(text: string, family: 4 | 6): string {
  if (!canonicalAddress(text, family)) throw new Unencodable();
  return [...parseAddress(text).subarray(family === 4 ? 3 : 0)]
    .map((word) => octetsOf(word >>> 0, 4))
    .join('');
}

/** RFC 4034 4.1.2. */
function typeBitmap(words: readonly string[]): string {
  const windows: number[][] = [];
  for (const word of words) {
    const code = typeCode(word);
    if (code === undefined) throw new Unencodable();
    windows[code >> 8] ??= [];
    windows[code >> 8][(code & 0xff) >> 3] |= 0x80 >> (code & 7);
  }
  return windows
    .map(
      (bits, window) =>
        octetsOf(window, 1) + counted(String.fromCharCode(...Array.from(bits, (octet) => octet ?? 0))),
    )
    .join('');
}

const ONE_WORD: Record<string, (word: string, origin: string | undefined) => string> = {
  1: (word) => octetsOf(Number(word), 1),
  2: (word) => octetsOf(Number(word), 2),
  4: (word) => octetsOf(Number(word), 4),
  d: (word) => octetsOf(secondsOf(word), 4),
  n: (word, origin) => nameOctets(labelsOf(word, origin)),
  N: (word, origin) => nameOctets(labelsOf(word, origin, false)),
  a: (word) => addressOctets(word, 4),
  A: (word) => addressOctets(word, 6),
  s: (word) => counted(unquote(word)),
  t: (word) => octetsOf(typeCode(word), 2),
  T: (word) => octetsOf(timeOf(word), 4),
  x: (word) => counted(fromHex(word)),
  z: (word) => counted(fromBase32Hex(word)),
};

const ALL_WORDS: Record<string, (words: string[]) => string> = {
  S: (words) => words.map((word) => counted(unquote(word))).join(''),
  r: (words) => words.map(unquote).join(''),
  h: (words) => fromHex(words.join('')),
  b: (words) => Buffer.from(words.join(''), 'base64').toString('latin1'),
  m: typeBitmap,
};

export function dataOctets({ type, data }: ResourceRecord, origin: string | undefined): string {
  if (data[0] === '\\#') return fromHex(data.slice(2).join(''));
  const fields = RECORD_TYPES.get(type)?.[1];
  if (!fields) throw new Unencodable();
  const parts = [...fields].map(
    (field, at) => ALL_WORDS[field]?.(data.slice(at)) ?? ONE_WORD[field](data[at] ?? '', origin),
  );
  return parts.join('');
}
