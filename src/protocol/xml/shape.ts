// A small schema language. One table gives an XML type its reader, its writer and its TypeScript type.
// Attributes and children become properties of a plain object, and simple content becomes `value`.

import { ProtocolError } from '../../core/errors.js';
import { quote } from '../../core/text.js';
import { escapeXml, XSI_NS, type XmlElement } from './element.js';

/** The prefixes that a written element has used, with their namespaces. */
export type Prefixes = Map<string, string>;

export interface Shape<T> {
  read(element: XmlElement): T;
  /** The element's attributes, each with its leading space, and its content. */
  write(value: T, ns: string, prefixes: Prefixes): [attributes: string, content: string];
}

/** A simple type: usable as an attribute, or as an element that holds only text. */
export interface Scalar<T> extends Shape<T> {
  parse(text: string, element: XmlElement): T;
  format(value: T, prefixes: Prefixes): string;
}

/** Where a field is not in the namespace of its type. Attributes also need the `prefix`. */
interface Placement {
  ns?: string;
  prefix?: string;
}

export interface Field<S, Occurs> extends Placement {
  shape: S;
  occurs: Occurs;
}

type Occurrence = 'one' | 'optional' | 'many' | 'some';
type Attributes = Record<string, Field<Scalar<unknown>, 'one' | 'optional'>>;
type Children = Record<string, Field<Shape<unknown>, Occurrence>>;

export type Infer<S> = S extends Shape<infer T> ? T : never;

type ValueOf<F extends Field<unknown, Occurrence>> = F['occurs'] extends 'many' | 'some'
  ? Infer<F['shape']>[]
  : Infer<F['shape']>;
type Properties<F extends Children> = {
  [K in keyof F as F[K]['occurs'] extends 'one' | 'some' ? K : never]: ValueOf<F[K]>;
} & { [K in keyof F as F[K]['occurs'] extends 'one' | 'some' ? never : K]?: ValueOf<F[K]> };
type Flat<T> = { [K in keyof T]: T[K] };

const occurring =
  <Occurs extends Occurrence>(occurs: Occurs) =>
  <S>(shape: S, placement?: Placement): Field<S, Occurs> => ({ shape, occurs, ...placement });

export const one = occurring('one');
export const optional = occurring('optional');
export const many = occurring('many');
export const some = occurring('some');

/** The same field under each of several names. */
export function each<const K extends string, F>(names: readonly K[], field: F): Record<K, F> {
  return Object.fromEntries(names.map((name) => [name, field])) as Record<K, F>;
}

export function invalid(element: XmlElement, reason: string): ProtocolError {
  return new ProtocolError(`<${element.name.slice(0, 40)}> ${reason}`);
}

/** `parse` returns undefined for text that is not `expected`. */
export function scalar<T>(
  expected: string,
  parse: (text: string, element: XmlElement) => T | undefined,
  format: (value: T, prefixes: Prefixes) => string = String,
): Scalar<T> {
  const self: Scalar<T> = {
    format,
    parse(text, element) {
      const value = parse(text, element);
      if (value === undefined) throw invalid(element, `has ${quote(text)} where ${expected} belongs`);
      return value;
    },
    read(element) {
      if (element.children.length > 0) throw invalid(element, 'may hold only text');
      return self.parse(element.text, element);
    },
    write: (value, _, prefixes) => ['', escapeXml(format(value, prefixes))],
  };
  return self;
}

interface Definition<A, C, V> {
  /** The namespace of the children. */
  ns?: string;
  attributes?: A;
  children?: C;
  value?: Scalar<V>;
  /** Whether the value may be missing, as `xsi:nil`. */
  nillable?: boolean;
  /** At least one of these children must be there, and no two. */
  choice?: readonly string[];
}

type Empty = Record<never, never>;
type Plain = Record<string, unknown>;
type AnyDefinition = Definition<Attributes, Children, unknown>;

/** Children are read in any order, and written in the order of the table. */
export function complex<A extends Attributes = Empty, C extends Children = Empty, V = never>(
  definition: Definition<A, C, V>,
): Shape<Flat<Properties<A> & Properties<C> & ([V] extends [never] ? unknown : { value?: V })>> {
  const attributes = Object.entries<Attributes[string]>(definition.attributes ?? {});
  const children = Object.entries<Children[string]>(definition.children ?? {});
  const shape: Shape<Plain> = {
    read: (element) => ({
      ...readAttributes(element, attributes),
      ...(definition.value ? readValue(element, definition) : readChildren(element, children, definition)),
    }),
    write(object, ns, prefixes) {
      let written = writeAttributes(object, attributes, prefixes);
      if (!definition.value) return [written, writeChildren(object, children, definition.ns, ns, prefixes)];
      if (object.value !== undefined)
        return [written, definition.value.write(object.value as V, ns, prefixes)[1]];
      if (definition.nillable) {
        prefixes.set('xsi', XSI_NS);
        written += ' xsi:nil="true"';
      }
      return [written, ''];
    },
  };
  return shape as Shape<never>;
}

function readAttributes(element: XmlElement, fields: [string, Attributes[string]][]): Plain {
  const object: Plain = {};
  for (const [name, { shape, occurs, ns }] of fields) {
    const text = element.attributes.get(ns ? `{${ns}}${name}` : name);
    if (text !== undefined) object[name] = shape.parse(text, element);
    else if (occurs === 'one') throw invalid(element, `lacks the attribute ${name}`);
  }
  for (const name of element.attributes.keys()) {
    if (!name.startsWith('{') && !Object.hasOwn(object, name)) {
      throw invalid(element, `has the unknown attribute ${quote(name)}`);
    }
  }
  return object;
}

function readValue(element: XmlElement, { value, nillable }: AnyDefinition): Plain {
  return nillable && element.children.length === 0 && !element.text.trim()
    ? {}
    : { value: value?.read(element) };
}

function readChildren(element: XmlElement, fields: [string, Children[string]][], type: AnyDefinition): Plain {
  if (element.text.trim()) throw invalid(element, 'may not hold text');
  const stray = element.children.find(({ ns, name }) => {
    const field = type.children && Object.hasOwn(type.children, name) && type.children[name];
    return !field || ns !== (field.ns ?? type.ns);
  });
  if (stray) throw invalid(element, `has the unknown child ${quote(stray.name)}`);

  const object: Plain = {};
  for (const [name, { shape, occurs }] of fields) {
    const values = element.children.filter((child) => child.name === name).map((child) => shape.read(child));
    if (values.length === 0) {
      if (occurs === 'one' || occurs === 'some') throw invalid(element, `lacks <${name}>`);
    } else if (occurs === 'many' || occurs === 'some') object[name] = values;
    else if (values.length > 1) throw invalid(element, `has more than one <${name}>`);
    else object[name] = values[0];
  }
  if (type.choice && type.choice.filter((name) => name in object).length !== 1) {
    throw invalid(element, `needs exactly one of ${type.choice.join(', ')}`);
  }
  return object;
}

function writeAttributes(object: Plain, fields: [string, Attributes[string]][], prefixes: Prefixes): string {
  let written = '';
  for (const [name, { shape, ns, prefix }] of fields) {
    if (object[name] === undefined) continue;
    if (ns && prefix) prefixes.set(prefix, ns);
    written += ` ${prefix ? `${prefix}:` : ''}${name}="${escapeXml(shape.format(object[name], prefixes))}"`;
  }
  return written;
}

function writeChildren(
  object: Plain,
  fields: [string, Children[string]][],
  typeNs: string | undefined,
  outerNs: string,
  prefixes: Prefixes,
): string {
  let written = '';
  for (const [name, { shape, ns = typeNs ?? outerNs }] of fields) {
    const value = object[name];
    if (value === undefined) continue;
    for (const item of Array.isArray(value) ? (value as unknown[]) : [value]) {
      written += tag(name, ns === outerNs ? '' : ` xmlns="${ns}"`, shape.write(item, ns, prefixes));
    }
  }
  return written;
}

function tag(name: string, declarations: string, [attributes, content]: [string, string]): string {
  const opening = `<${name}${declarations}${attributes}`;
  return content ? `${opening}>${content}</${name}>` : `${opening}/>`;
}

/** Writes a value as an element that declares every namespace it uses. */
export function writeAs<T>(ns: string, name: string, shape: Shape<T>, value: T): string {
  const prefixes: Prefixes = new Map();
  const parts = shape.write(value, ns, prefixes);
  let declarations = ` xmlns="${ns}"`;
  for (const [prefix, uri] of prefixes) declarations += ` xmlns:${prefix}="${escapeXml(uri)}"`;
  return tag(name, declarations, parts);
}
