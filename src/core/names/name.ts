import { createRequire } from 'node:module';
import type * as Tr46 from 'tr46';
import { faultOf } from './idna.js';
import { Form, FORM_FAULTS, LabelFault, MAX_NAME, NameKey } from './key.js';

/** A name with valid syntax. */
export interface Name {
  ascii: string;
  /** Present when the name has a valid A-label. */
  unicode?: string;
  /** As on {@link NameKey}. */
  fault: LabelFault;
  characters: number;
}

const UTS46 = { checkBidi: true, checkJoiners: true, useSTD3ASCIIRules: true, transitionalProcessing: false };
/** Mapping can shorten a name, but Punycode is quadratic: longer input is refused unread. */
const MAX_INPUT = 2 * MAX_NAME;

/** Most names: canonical as they are, and with no label that needs a closer look. */
const ORDINARY = /^(?:(?!..--)[a-z\d][a-z\d-]{0,62}(?<!-)(?:\.(?!$)|$))+$/;
/** The same with A-labels, which are canonical whatever they decode to. */
const CANONICAL = /^(?:[a-z\d][a-z\d-]{0,62}(?<!-)(?:\.(?!$)|$))+$/;

const key = new NameKey();
const octets = Buffer.alloc(3 * MAX_INPUT);
const view = new DataView(octets.buffer);
let library: typeof Tr46 | undefined;

/** The Unicode tables take megabytes in each thread, so they load with the first name that needs them, or with `prepareUnicode`. */
function tr46(): typeof Tr46 {
  library ??= createRequire(import.meta.url)('tr46') as typeof Tr46;
  return library;
}

function read(text: string): Form {
  return text.length > MAX_INPUT ? Form.LongName : key.read(view, 0, octets.write(text));
}

/** A name as people or programs spell it, in its canonical form; or what is wrong with it. */
export function parseName(text: string): Name | Form {
  if (text.length <= MAX_NAME && ORDINARY.test(text)) {
    const dot = text.indexOf('.');
    return { ascii: text, fault: LabelFault.None, characters: dot < 0 ? text.length : dot };
  }
  let form = read(text);
  if (form === Form.Unicode) {
    const converted = tr46().toASCII(text, UTS46);
    if (converted === null) return Form.BadUnicode;
    text = converted;
    form = read(text);
  }
  if (form > Form.Ace) return form;
  const ascii = text.slice(0, key.length).toLowerCase();
  const name = { ascii, fault: key.fault, characters: key.characters };
  return form === Form.Ace ? decode(name) : name;
}

function decode(name: Name): Name {
  const { domain, error } = tr46().toUnicode(name.ascii, { ...UTS46, checkHyphens: true });
  const [label] = domain.split('.');
  if (error || tr46().toASCII(domain, UTS46) !== name.ascii)
    return { ...name, fault: /^-|-$/.test(label) ? LabelFault.EdgeHyphen : LabelFault.BadPunycode };
  return { ascii: name.ascii, unicode: domain, fault: faultOf(label), characters: [...label].length };
}

/** Between them, these reach every table and pattern: bidi, joiners, emoji, and the scripts to their last. */
const SPECIMENS = ['ü', 'مثال', 'क्\u200dष', 'ب\u200cب', '例え', '❤', 'aя'];

/** For a thread that must not stall later: loads and compiles now what international names need. */
export function prepareUnicode(): void {
  // V8 compiles a pattern on its first use, and again on its second.
  for (const label of [...SPECIMENS, ...SPECIMENS]) parseName(label);
}

/** The canonical ASCII form, if the text is a name. */
export function toAscii(text: string): string | undefined {
  if (text.length <= MAX_NAME && CANONICAL.test(text)) return text;
  const name = parseName(text);
  return typeof name === 'object' ? name.ascii : undefined;
}

/** The Unicode form of a canonical name, if it has one. */
export function toUnicode(ascii: string): string | undefined {
  const name = ascii.includes('xn--') ? parseName(ascii) : undefined;
  return typeof name === 'object' ? name.unicode : undefined;
}

export function explainForm(form: Form): string {
  return FORM_FAULTS[form] ?? 'not a domain name';
}

/** Fills a key from a parsed name. */
export function loadKey(target: NameKey, name: Name): NameKey {
  target.set(name.ascii);
  target.characters = name.characters;
  target.fault = name.fault;
  target.name = name;
  return target;
}

/** The name less its first label; '' for a single label. */
export function parentOf(name: string): string {
  const dot = name.indexOf('.');
  return dot < 0 ? '' : name.slice(dot + 1);
}

/** The parent, its parent, and so on up to the last label. */
export function ancestorsOf(name: string): string[] {
  const parent = parentOf(name);
  return parent ? [parent, ...ancestorsOf(parent)] : [];
}

/** The nearest of `zones` above a name. */
export function zoneOf(name: string, zones: { has(zone: string): boolean }): string | undefined {
  for (let parent = parentOf(name); parent; parent = parentOf(parent)) if (zones.has(parent)) return parent;
  return undefined;
}
